-- The digest at a length, if a block ends there.

if number('length') == tonumber(ARGV[2]) then return redis.call('HGET', meta, 'digest') end
local entry = redis.call('XRANGE', log, ARGV[2], ARGV[2])[1]
return entry and field(entry, 'digest')
