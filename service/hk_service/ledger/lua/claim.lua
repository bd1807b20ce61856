#!lua
-- Lease the next batch that this worker may take: of the user who has had least, the job that has had least.
local holder, worker, engine, lease_ms = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])

-- The reply to an earlier claim may have been lost.
release(holder)
if stopping(worker) then return false end

local function first(queue, accept)
  for rank = 0, redis.call('ZCARD', queue) - 1 do
    local entry = redis.call('ZRANGE', queue, rank, rank, 'WITHSCORES')
    local found = accept(entry[1])
    if found then
      local served = tonumber(redis.call('HGET', 'hk:served', queue)) or 0
      redis.call('HSET', 'hk:served', queue, math.max(served, tonumber(entry[2])))
      redis.call('ZADD', queue, 'GT', served - LAG, entry[1])
      return found
    end
  end
end

local users = 'hk:ready:' .. engine
local job = first(users, function(owner)
  return first(users .. ':' .. owner, function(id)
    local bars = redis.call('HGET', key(id), 'bars')
    return not (bars and cjson.decode(bars)[worker]) and load(id)
  end)
end)
if not job then return false end

local function plan()
  local sizes = cjson.decode(job.batch_sizes)
  local size = sizes[math.min(job.next + 1, #sizes)]
  for total in string.gmatch(job.totals, '%d+') do
    if tonumber(total) > job.planned then size = math.min(size, tonumber(total) - job.planned) end
  end
  redis.call('HSET', key(job.id, 'sizes'), job.next, size)
  set(job, {next = job.next + 1, planned = job.planned + size})
  return job.next - 1
end

local number = tonumber(redis.call('ZPOPMIN', key(job.id, 'retry'))[1]) or plan()
local size = tonumber(redis.call('HGET', key(job.id, 'sizes'), number))
local estimate = size * job.sample_seconds
grant(job, number, holder, worker, lease_ms)
charge(job, estimate)
if not job.started then set(job, {started = now}) end
if job.state == 'queued' then set_state(job, 'running') else schedule(job) end
return {job.id, number, size}
