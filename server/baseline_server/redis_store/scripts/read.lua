-- The blocks that hold the lines after `start` up to `stop`: about `room` bytes, and at least one.

local start, stop, room = tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
if number('length') < stop then
  return redis.error_reply('SUPERSEDED its log in Redis went back')
end

local found = {}
while start < stop and room > 0 and #found < 512 do
  local entry = redis.call('XRANGE', log, string.format('%d-0', start + 1), '+', 'COUNT', 1)[1]
  start, room = tonumber(string.match(entry[1], '%d+')), room - field(entry, 'size')
  local first = start - field(entry, 'count')
  found[#found + 1] = {first, field(entry, 'before'), field(entry, 'lines')}
end
return found
