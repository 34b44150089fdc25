-- Puts a draft's keys in the place of the document's, which follow them in KEYS.

if ARGV[2] == '0' and redis.call('EXISTS', KEYS[7]) == 1 then return 0 end
for index, key in ipairs({meta, log, ids, snapshots}) do
  local target = KEYS[6 + index]
  redis.call('UNLINK', target)
  if redis.call('EXISTS', key) == 1 then redis.call('RENAME', key, target) end
end
return 1
