#!lua flags=allow-oom
-- Add samples to a job (none, to resume it), and set it going if it has stopped.
-- With the `fields` of a newer engine, the job starts again on that one.
local id, once, digest = ARGV[1], ARGV[2], ARGV[3]
local extra, max_samples, max_jobs, quota = tonumber(ARGV[4]), tonumber(ARGV[5]), tonumber(ARGV[6]), tonumber(ARGV[7])
local fields, copy_id = cjson.decode(ARGV[8]), ARGV[9]

local job = load(id)
if not job then return 'missing' end
local restart = fields.engine and fields.engine > job.engine
local earlier = once ~= '' and call('HGET', once, 'digest')
if earlier then return earlier == digest and 'repeated' or 'reused' end
if extra == 0 and ((active(job) and not restart) or job.state == 'succeeded') then return 'repeated' end
if job.state == 'succeeded' and job.done < job.samples then return 'target_met' end
if extra == 0 and job.done == job.samples then return 'nothing_left' end
if extra > 0 and job.samples + extra > max_samples then return 'too_large' end
if not active(job) then
  if active_jobs(job.owner) >= max_jobs then return 'too_many' end
  local needed = reserved(call('STRLEN', key(id, 'spec')), fields.sum_bytes or job.sum_bytes or 0)
  if stored_by(job.owner) - (restart and 0 or job.bytes or 0) + needed > quota then return 'over_quota' end
end
if room() == 0 then return 'full' end

-- Two engines' sums do not add, so what the old one computed becomes a job of its own.
local function set_aside()
  call('COPY', key(id), key(copy_id))
  call('COPY', key(id, 'spec'), key(copy_id, 'spec'))
  call('RENAME', key(id, 'sums'), key(copy_id, 'sums'))
  local copy = load(copy_id)
  copy.id = copy_id
  set(copy, {
    id = copy_id, serial = call('INCR', 'hk:serial'), next = copy.folded, planned = copy.done, running = 0, bytes = 0,
  })
  index(copy, '*', true)
  local reason = string.format('set aside when job %s started again on engine version %d', id, fields.engine)
  if active(copy) then set_state(copy, 'cancelled', reason) else set_state(copy, copy.state, copy.reason) end
  set(job, {kept_as = copy_id})
end

if restart then
  if job.done > 0 then set_aside() end
  set_state(job, 'cancelled')
  call('DEL', sizes(job), key(id, 'batches'), key(id, 'retry'))
  set(job, fields)
  set(job, {planned = 0, done = 0, next = 0, folded = 0})
  unset(job, 'started')
end
if extra > 0 then
  -- Every earlier total stays a batch boundary, so the bits do not depend on when this came.
  local total = job.samples + extra
  set(job, {samples = total, totals = job.totals .. string.format(' %.0f', total)})
end
if active(job) then
  schedule(job)
else
  call('DEL', key(id, 'tries'))
  unset(job, 'bars', 'fraction', 'mark_time', 'new_mark_time')
  set_state(job, 'queued')
end
remember(once, id, digest)
return 'done'
