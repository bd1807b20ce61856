#!lua flags=allow-oom
-- Give a batch back. Blame is 'none', 'unable' (this worker cannot run the job), 'crash' or 'expired'.
-- A worker that is unable, or has failed one batch too often, is barred from the job.
local holder, blame, cause, max_tries = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])

if blame == 'expired' and (tonumber(call('ZSCORE', 'hk:leases', holder)) or 0) > now then
  return false
end
local job, lease = release(holder)
if not active(job) or blame == 'none' then return false end

local barred = blame == 'unable'
if not barred then
  call('HINCRBY', 'hk:counts', 'retries', 1)
  local tries = key(job.id, 'tries')
  barred = call('HINCRBY', tries, lease.number .. ':' .. lease.worker, 1) >= max_tries
  -- A batch that takes its whole machine down meets a new worker's name at each try.
  local total = call('HINCRBY', tries, lease.number, 1)
  cause = string.format('batch %d failed %d times, last on worker %s: %s', lease.number, total, lease.worker, cause)
  if total >= 3 * max_tries then
    set_state(job, 'failed', cause)
    return {job.id, lease.number}
  end
  -- Until the worker gets something right, the fault may be its own and not the job's.
  if barred then call('SET', 'hk:suspect:' .. lease.worker, 1, 'EX', 86400) end
end
if barred then
  local bars = job.bars and cjson.decode(job.bars) or {}
  bars[lease.worker] = blame == 'unable' and 'worker ' .. lease.worker .. ': ' .. cause or cause
  set(job, {bars = cjson.encode(bars)})
  call('SADD', 'hk:troubled', job.id)
end
return {job.id, lease.number}
