import { formFields } from "../widgets/dialog.js";
import { h, write } from "../widgets/dom.js";
import { explained } from "../widgets/notices.js";
import { dropToken, linkTo, signIn } from "./session.js";
import { topBar } from "./top-bar.js";

/**
 * @param {string} name Of the document that was asked for, if one was.
 * @param {string} reason Why the last token no longer serves, if there was one.
 * @returns {import("./main.js").Screen}
 */
export function signInScreen(name, reason = "") {
  const { rows, answers } = formFields({
    token: {
      label: "Token",
      type: "password",
      hint: "The server's admin token, or one for a document.",
    },
    document: {
      label: "Document",
      value: name,
      hint: "Leave it blank for the admin token.",
      isOptional: true,
    },
  });
  const problem = h("p", { class: "problem", role: "alert" }, reason);
  const form = h(
    "form",
    { class: "card" },
    h("h2", {}, "Sign in"),
    h("p", {}, "Open a link that was shared with you, or give a token."),
    ...rows,
    problem,
    h("footer", {}, h("button", { class: "primary" }, "Sign in")),
  );
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const { token, document } = answers();
    try {
      if (reason) dropToken(name);
      await signIn(token.trim(), document.trim());
      const wanted = document.trim() || name;
      history.replaceState(null, "", wanted ? linkTo(wanted) : "#/");
      dispatchEvent(new Event("hashchange"));
    } catch (error) {
      write(problem, explained(error));
    }
  });
  const parts = [topBar("Baseline"), h("main", { class: "page" }, form)];
  return { title: "Sign in", parts, start: () => form.querySelector("input")?.focus() };
}
