-- The latest snapshot at or before a length.

local entry = redis.call('XREVRANGE', snapshots, ARGV[2], '-', 'COUNT', 1)[1]
return entry and {tonumber(string.match(entry[1], '%d+')), field(entry, 'digest'), field(entry, 'state')}
