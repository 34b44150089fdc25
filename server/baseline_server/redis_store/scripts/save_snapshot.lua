-- Keeps a snapshot if it is the latest, and of this log: that may have forked since it was begun.

local length, digest, size, state = ARGV[2], ARGV[3], ARGV[4], ARGV[5]
local entry = redis.call('XRANGE', log, length, length)[1]
if entry and field(entry, 'digest') == digest and tonumber(length) > number('snapshot_length') then
  redis.call('XADD', snapshots, 'MAXLEN', 2, length .. '-0', 'digest', digest, 'state', state)
  redis.call('HSET', meta, 'snapshot_length', length, 'snapshot_size', size)
end
