#!lua flags=allow-oom
-- Store a batch's sums, once. No lease is needed: whoever computes a batch gets the same bits.
-- Room was checked at the claim, and finished work is not refused.
-- Empty sums ask whether the batch is the next to fold, and so need not be stored. If not, the reply is 'send'.
local holder, worker, lease_ms, id, engine = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4], tonumber(ARGV[5])
local number, sums, window = tonumber(ARGV[6]), ARGV[7], tonumber(ARGV[8])
local seconds, with_setup = tonumber(ARGV[9]), ARGV[10] == '1'

-- A process's first batch of a job includes compiling. That should not send a small job to the back of the
-- queue, so a user with no more than FEW_JOBS is let off up to SETUP_SECONDS.
local FEW_JOBS, SETUP_SECONDS = 3, 10

local job = load(id)
if not active(job) or job.engine ~= engine or call('HEXISTS', sizes(job), number) == 0 then
  release(holder)
  return false
end
local wanted = call('HEXISTS', key(id, 'batches'), number) == 0
if wanted and sums == '' and number ~= job.folded then return 'send' end

if wanted and sums ~= '' then call('HSET', key(id, 'batches'), number, sums) end
local lease = lease_of(holder)
if lease and lease.estimate then
  -- The claim was charged by the cost model; what it really took is what counts.
  local more = (seconds or lease.estimate) - lease.estimate
  if more > 0 and with_setup and active_jobs(job.owner) <= FEW_JOBS then more = math.max(0, more - SETUP_SECONDS) end
  charge(job, more, lease.lane)
  lease.estimate = nil
  call('HSET', 'hk:holders', holder, cjson.encode(lease))
end
call('ZREM', key(id, 'retry'), number)
call('DEL', 'hk:suspect:' .. worker)
set(job, {window = window})
schedule(job)

if number == job.folded then return to_fold(job, holder, worker, lease_ms, wanted) end
release(holder)
return false
