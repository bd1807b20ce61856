#!lua flags=allow-oom
-- Replace the folded prefix by a longer one, if nothing that it was made from has changed.
-- Returns whether the job has work for idle workers again, and what to fold next.
local holder, worker, lease_ms, id = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]
local from, to, samples = tonumber(ARGV[5]), tonumber(ARGV[6]), tonumber(ARGV[7])
local sums, verdict, reason = ARGV[8], ARGV[9], ARGV[10]
local MARK_MS = 15000

local job = load(id)
if not active(job) or job.folded ~= from or job.samples ~= samples then
  return {0, to_fold(job, holder, worker, lease_ms)}
end

local done = job.done
for number = from, to - 1 do
  done = done + tonumber(redis.call('HGET', key(id, 'sizes'), number))
  redis.call('HDEL', key(id, 'sizes'), number)
  redis.call('ZREM', key(id, 'retry'), number)
end
redis.call('SET', key(id, 'sums'), sums)
set(job, {folded = to, done = done})

-- The newest few batches stay, for readers that follow with a cursor.
local kept = math.min(4, math.floor(job.window / 8))
for number = math.max(0, from - 4), to - kept - 1 do redis.call('HDEL', key(id, 'batches'), number) end

-- Two marks, the older of which gives the recent rate, and so the time left.
if not job.new_mark_time or now - job.new_mark_time > MARK_MS then
  local known = job.new_mark_time ~= nil
  set(job, {
    mark_time = known and job.new_mark_time or now, mark_done = known and job.new_mark_done or done,
    new_mark_time = now, new_mark_done = done,
  })
end

if verdict ~= '' then
  -- What lies beyond the verdict is dropped, so that the end does not depend on timing.
  redis.call('DEL', key(id, 'batches'), key(id, 'sizes'), key(id, 'retry'), key(id, 'tries'))
  set(job, {next = to, planned = done})
  set_state(job, verdict, reason)
end
return {schedule(job) and 1 or 0, to_fold(job, holder, worker, lease_ms)}
