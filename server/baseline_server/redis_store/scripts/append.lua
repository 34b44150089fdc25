-- Appends blocks if the log ends where the writer thinks, its guards' records exist, and the
-- IDs that it presumes to be new, which are the last arguments, are so.

local position = 1
local function take()
  position = position + 1
  return ARGV[position]
end

local writer, expected, note, presumed_new = take(), take(), take(), take()
local holder = redis.call('GET', turn)
if holder == writer then redis.call('DEL', turn) end

if redis.call('HGET', meta, 'digest') ~= expected then return 'refused' end
for _ = 1, take() do
  if redis.call('HEXISTS', records, take()) == 0 then return 'refused' end
end
for index = #ARGV - presumed_new + 1, #ARGV do
  if redis.call('SISMEMBER', ids, ARGV[index]) == 1 then return 'refused' end
end
local blocks = tonumber(take())
if blocks > 0 and holder and holder ~= writer then return 'reserved' end
if note ~= '' then redis.call('HSET', meta, 'note', note) end
if blocks == 0 then return 'stored' end

local length, digest, behind = number('length'), expected, number('behind')
for _ = 1, blocks do
  local before, count, size = digest, take(), take()
  length, digest, behind = length + count, take(), behind + size
  redis.call('XADD', log, string.format('%d-0', length),
    'count', count, 'size', size, 'before', before, 'digest', digest, 'lines', take())
end

-- A schema operation is a few bytes that can take as long to replay as a whole column.
local enough = math.max(65536, number('snapshot_size') / 2)
behind = behind + math.floor(take() * enough / 16)

local count = number('ids')
for first = position + 1, #ARGV, 1000 do
  count = count + redis.call('SADD', ids, unpack(ARGV, first, math.min(first + 999, #ARGV)))
end

-- Only one writer is told that a snapshot is due.
local is_due = behind >= enough
redis.call('HSET', meta, 'length', length, 'digest', digest, 'ids', count,
  'blocks', number('blocks') + blocks, 'behind', is_due and 0 or behind)
return is_due and 'snapshot' or 'stored'
