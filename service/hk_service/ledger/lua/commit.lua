#!lua
-- Store a batch's sums, once. No lease is needed: whoever computes a batch gets the same bits.
local holder, worker, lease_ms, id = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]
local number, sums, seconds, window = tonumber(ARGV[5]), ARGV[6], tonumber(ARGV[7]), tonumber(ARGV[8])

local job = load(id)
local size = tonumber(redis.call('HGET', key(id, 'sizes'), number))
if not active(job) or not size then
  release(holder)
  return false
end

if redis.call('HSETNX', key(id, 'batches'), number, sums) == 1 then
  redis.call('HINCRBY', 'hk:counts', 'batches', 1)
  redis.call('HINCRBY', 'hk:counts', 'samples', size)
  -- The claim was charged by the cost model; what it really took is what counts.
  if seconds then charge(job, seconds - size * job.sample_seconds) end
end
redis.call('ZREM', key(id, 'retry'), number)
redis.call('DEL', 'hk:suspect:' .. worker)
set(job, {window = window})
schedule(job)

if number == job.folded then return to_fold(job, holder, worker, lease_ms) end
release(holder)
return false
