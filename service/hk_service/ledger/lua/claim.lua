#!lua flags=allow-oom
-- Lease the next batch that this worker may take: of the user who has had least, the job that has had least.
local holder, worker, engine, lease_ms = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local lane = ARGV[5] == 'lane' or nil

-- The reply to an earlier claim may have been lost.
release(holder)
if worker_record(worker).stopping or (lane and not lane_open(worker)) then return false end

-- The first of what `accept` makes of the queue's members, with that member and its score.
local function first(queue, accept)
  for rank = 0, call('ZCARD', queue) - 1 do
    local entry = call('ZRANGE', queue, rank, rank, 'WITHSCORES')
    local found = accept(entry[1], tonumber(entry[2]))
    if found ~= nil then return found or nil, entry[1], tonumber(entry[2]) end
  end
end

local function serve(queue, accept)
  local found, member, score = first(queue, accept)
  if found then
    local served = tonumber(call('HGET', 'hk:served', queue)) or 0
    call('HSET', 'hk:served', queue, math.max(served, score))
    call('ZADD', queue, 'GT', served - LAG, member)
  end
  return found
end

local free, too_large = nil, {}

local function eligible(id)
  local job = load(id)
  if job.bars and cjson.decode(job.bars)[worker] then return nil end
  -- A batch that was given back may hold up the fold of later ones, and folding frees their room.
  if call('EXISTS', key(id, 'retry')) == 1 then return job end
  free = free or room()
  if free >= 2 * (job.sum_bytes or 1) then return job end
  too_large[id] = job
end

local users = 'hk:' .. (lane and 'lane' or 'ready') .. ':' .. engine

local function from_lane(most_seconds)
  return serve(users, function(owner)
    -- False ends the search, since the jobs that follow are larger still.
    return (first(users .. ':' .. owner, function(id, left) return left <= most_seconds and eligible(id) end))
  end)
end

local job
if lane then
  job = from_lane(SMALL_JOB) or from_lane(math.huge)
else
  job = serve(users, function(owner) return serve(users .. ':' .. owner, eligible) end)
end
for _, other in pairs(too_large) do pause(other, 2 * (other.sum_bytes or 1)) end
if not job then return false end

local function plan()
  local size = next_size(job)
  call('HSET', sizes(job), job.next, size)
  set(job, {next = job.next + 1, planned = job.planned + size})
  return job.next - 1
end

local number = tonumber(call('ZPOPMIN', key(job.id, 'retry'))[1]) or plan()
local size = tonumber(call('HGET', sizes(job), number))
local estimate = size * job.sample_seconds
local lease = {job = job.id, number = number, worker = worker, since = now, estimate = estimate, lane = lane}
grant(job, holder, lease, lease_ms)
charge(job, estimate, lane)
if not job.started then set(job, {started = now}) end
if job.state == 'queued' then set_state(job, 'running') else schedule(job) end
return {job.id, number, size}
