#!lua flags=allow-oom
-- Replace the folded prefix by a longer one, if nothing that it was made from has changed.
-- Returns whether the job has work for idle workers again, and what to fold next.
local holder, worker, lease_ms, id, engine = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4], tonumber(ARGV[5])
local from, to, samples = tonumber(ARGV[6]), tonumber(ARGV[7]), tonumber(ARGV[8])
local sums, verdict, reason = ARGV[9], ARGV[10], ARGV[11]
local MARK_MS = 15000

local job = load(id)
if not active(job) or job.engine ~= engine then
  release(holder)
  return {0, false}
end
if job.folded ~= from or job.samples ~= samples then
  return {0, to_fold(job, holder, worker, lease_ms, job.folded == from)}
end

local done = job.done
for number = from, to - 1 do
  done = done + tonumber(call('HGET', sizes(job), number))
  call('HDEL', sizes(job), number)
  call('ZREM', key(id, 'retry'), number)
end
call('SET', key(id, 'sums'), sums)
call('HINCRBY', 'hk:counts', 'batches', to - from)
call('HINCRBY', 'hk:counts', 'samples', done - job.done)
set(job, {folded = to, done = done, sum_bytes = #sums})
account(job)

local kept = #sums <= SMALL_SUMS and math.min(KEPT_BATCHES, math.floor(job.window / 8)) or 0
for number = math.max(0, from - KEPT_BATCHES), to - kept - 1 do call('HDEL', key(id, 'batches'), number) end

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
  call('DEL', key(id, 'batches'), sizes(job), key(id, 'retry'), key(id, 'tries'))
  set(job, {next = to, planned = done})
  set_state(job, verdict, reason)
end
return {schedule(job) and 1 or 0, to_fold(job, holder, worker, lease_ms)}
