#!lua
-- Add samples to a job (none, to resume it), and set it going if it has stopped.
local id, once, digest = ARGV[1], ARGV[2], ARGV[3]
local extra, max_samples, max_jobs = tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6])

local job = load(id)
if not job then return 'missing' end
local earlier = once ~= '' and redis.call('HGET', once, 'digest')
if earlier then return earlier == digest and 'repeated' or 'reused' end
if extra == 0 and (active(job) or job.state == 'succeeded') then return 'repeated' end
if job.state == 'succeeded' and job.done < job.samples then return 'target_met' end
if extra == 0 and job.done == job.samples then return 'nothing_left' end
if extra > 0 and job.samples + extra > max_samples then return 'too_large' end
if not active(job) and active_jobs(job.owner) >= tonumber(max_jobs) then return 'too_many' end

if extra > 0 then
  -- Every earlier total stays a batch boundary, so the bits do not depend on when this came.
  local total = job.samples + extra
  set(job, {samples = total, totals = job.totals .. string.format(' %.0f', total)})
end
if active(job) then
  schedule(job)
else
  redis.call('DEL', key(id, 'tries'))
  redis.call('HDEL', key(id), 'bars', 'fraction', 'mark_time', 'new_mark_time')
  set_state(job, 'queued')
end
if once ~= '' then
  redis.call('HSET', once, 'job', id, 'digest', digest)
  redis.call('EXPIRE', once, 86400)
end
return 'done'
