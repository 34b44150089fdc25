-- Describes a document. If there is none, and ARGV has the fields for one, it is made first.

local meta, log, ids, snapshots = unpack(KEYS)
if redis.call('EXISTS', meta) == 0 then
  if redis.call('EXISTS', log, ids, snapshots) > 0 then
    return redis.error_reply('DAMAGED some of its keys in Redis were evicted or altered')
  end
  if #ARGV == 0 then return nil end
  redis.call('HSET', meta, unpack(ARGV))
end
return redis.call('HMGET', meta, 'format', 'identity', 'incarnation')
