"""Random expressions, for the row of any schema."""

from baseline_engine.notation.paths import format_path
from baseline_engine.notation.scanner import quoted
from baseline_engine.schema import Atom, ListNode, Record


def reference(generator, node):
    """A path from a row to a value, by way of any links, and whether there are many values."""
    schema, path, many = generator.schema, "it", False
    if not schema.lists[node.id] or generator.random.random() < 0.15:
        node = generator.pick(n for n in generator.nodes(Atom) if schema.lists[n.id])
        return format_path(generator.state, node.id), True
    node = schema.nodes[schema.lists[node.id][-1]].element
    for _ in range(6):
        if isinstance(node, Record):
            name, node = generator.pick(schema.members[node.id].items())
            path += f".{quoted(name)}"
        elif node.target and schema.linked(node.id) and generator.random.random() < 0.8:
            many, node = many or isinstance(node, ListNode), schema.linked(node.id).element
        elif isinstance(node, ListNode) and not node.target:
            path, many, node = path + ".*", True, node.element
        else:
            return path, many or isinstance(node, ListNode)
    raise IndexError


def number(generator, node):
    """It never holds a written value, whose marker would then outlive its cell."""
    path, many = reference(generator, node)
    if many:
        forms = ["count({})", "sum({}) % 7", "length(text(max({})))", "length(text(min({})))"]
    else:
        forms = ["length(text({}))", "length(text({}))", "10 / length(text({}))"]
    return generator.pick(forms).format(path)


def test(generator, node):
    path, many = reference(generator, node)
    size = f"{number(generator, node)} {generator.pick(['>', '<', '!='])} {generator.pick('128')}"
    if many:
        return generator.pick([size, f"count({path}) > 0"])
    return generator.pick(
        [size, f"blank({path})", f'{path} == "Bo"', f"not blank({path}) or {size}"]
    )
