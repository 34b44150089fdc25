-- Comes before each script that is about one document.
-- ARGV[1] is the incarnation that the caller opened: a restore makes a new one.

local meta, log, ids, snapshots, records, turn = unpack(KEYS)

local function number(field)
  return tonumber(redis.call('HGET', meta, field)) or 0
end

local function field(entry, name)
  local fields = entry[2]
  for index = 1, #fields, 2 do
    if fields[index] == name then return fields[index + 1] end
  end
end

if redis.call('HGET', meta, 'incarnation') ~= ARGV[1] then
  return redis.error_reply('SUPERSEDED it was removed or replaced in Redis')
end
-- A script that fails half way is not undone, so whatever could fail is tried here, first.
if redis.call('XLEN', log) ~= number('blocks') or redis.call('SCARD', ids) ~= number('ids') then
  return redis.error_reply('DAMAGED some of its keys in Redis were evicted or altered')
end
