#!lua flags=no-writes
-- The job's record and what a reader at the cursor lacks: single batches if they are still kept,
-- else the folded prefix.
local id, cursor = ARGV[1], tonumber(ARGV[2])

local job = load(id)
if not job then return false end
local record, parts = redis.call('HGETALL', key(id)), {}
if cursor < job.folded and redis.call('HEXISTS', key(id, 'batches'), cursor) == 1 then
  for number = cursor, job.folded - 1 do
    parts[#parts + 1] = {number, number + 1, redis.call('HGET', key(id, 'batches'), number)}
  end
elseif cursor ~= job.folded and job.folded > 0 then
  parts[1] = {0, job.folded, redis.call('GET', key(id, 'sums'))}
end
return {record, parts}
