-- Room in Redis, and what each user has stored.

-- Bytes that jobs may still fill. A reserve stays free for accounts, Celery and the batches under way.
local function room()
  if call('EXISTS', 'hk:disk_full') == 1 then return 0 end
  local info = call('INFO', 'memory')
  local function figure(name) return tonumber(string.match(info, '\n' .. name .. ':(%d+)')) end
  local limit = figure('maxmemory')
  if limit == 0 then return 2 ^ 53 end
  local reserve = math.min(limit / 16, 256 * 2 ^ 20)
  return math.max(0, limit - reserve - figure('used_memory') + figure('mem_not_counted_for_evict'))
end

-- Sums up to this size are cheap to send and to keep. batches.py has the same figure.
local SMALL_SUMS = 2 ^ 17
-- So many of the newest small batches stay beside the fold, for readers that follow with a cursor.
local KEPT_BATCHES = 4
-- About what a job's record and its entries in the indexes take.
local RECORD_BYTES = 2000

-- What a job that is going may come to hold.
local function reserved(spec_bytes, sum_bytes)
  return RECORD_BYTES + spec_bytes + sum_bytes * (sum_bytes <= SMALL_SUMS and 1 + KEPT_BATCHES or 1)
end

local function stored_by(owner)
  return tonumber(call('HGET', 'hk:stored', owner)) or 0
end

local function set_bytes(job, bytes)
  call('HINCRBY', 'hk:stored', job.owner, bytes - (job.bytes or 0))
  set(job, {bytes = bytes})
end

-- Bring the owner's total up to date with this job.
local function account(job)
  local spec, sums = call('STRLEN', key(job.id, 'spec')), call('STRLEN', key(job.id, 'sums'))
  if active(job) then return set_bytes(job, reserved(spec, job.sum_bytes or sums)) end
  for _, number in ipairs(call('HKEYS', key(job.id, 'batches'))) do
    sums = sums + call('HSTRLEN', key(job.id, 'batches'), number)
  end
  set_bytes(job, RECORD_BYTES + spec + sums)
end
