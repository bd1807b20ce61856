-- The files of this folder are put before every script, in order. ledger/__init__.py lists the keys.
-- A script that fails keeps its earlier writes, so each one checks first and writes last.

-- Redis 7.2.4 would hand the number 100000000 to a command as 1e+8, so numbers are written out here.
local function call(...)
  local words = {...}
  for i, word in ipairs(words) do
    if type(word) == 'number' then words[i] = string.format('%.17g', word) end
  end
  return redis.call(unpack(words))
end

local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function key(id, part)
  return 'hk:job:' .. id .. (part and ':' .. part or '')
end

-- A worker of engine 1 commits any batch that it finds under `sizes`, so later engines plan elsewhere.
local function sizes(job)
  return key(job.id, job.engine == 1 and 'sizes' or 'plan')
end

local NUMBERS = {
  'serial', 'engine', 'samples', 'planned', 'done', 'next', 'folded', 'window', 'running', 'turn',
  'new_mark_time', 'sample_seconds', 'setup_seconds', 'lost_seconds', 'sum_bytes', 'bytes',
}

local function load(id)
  local flat = call('HGETALL', key(id))
  if #flat == 0 then return nil end
  local job = {}
  for i = 1, #flat, 2 do job[flat[i]] = flat[i + 1] end
  for _, name in ipairs(NUMBERS) do job[name] = tonumber(job[name]) end
  return job
end

local function set(job, fields)
  local flat = {}
  for name, value in pairs(fields) do
    job[name] = value
    flat[#flat + 1] = name
    flat[#flat + 1] = value
  end
  call('HSET', key(job.id), unpack(flat))
end

local function unset(job, ...)
  for _, name in ipairs({...}) do job[name] = nil end
  call('HDEL', key(job.id), ...)
end

local function active(job)
  return job ~= nil and (job.state == 'queued' or job.state == 'running')
end

local function index(job, state, present)
  for _, owner in ipairs({job.owner, '*'}) do
    local name = 'hk:index:' .. owner .. ':' .. state
    if present then call('ZADD', name, job.serial, job.id) else call('ZREM', name, job.id) end
  end
end

local function active_jobs(owner)
  local prefix = 'hk:index:' .. owner
  return call('ZCARD', prefix .. ':queued') + call('ZCARD', prefix .. ':running')
end

-- Keep a request's idempotency key for a day, if it has one.
local function remember(once, id, digest)
  if once == '' then return end
  call('HSET', once, 'job', id, 'digest', digest)
  call('EXPIRE', once, 86400)
end

local function worker_record(worker)
  return cjson.decode(call('HGET', 'hk:workers', worker) or '{}')
end

-- The size of the next new batch. This is `Cut.size` of hk_client.planning.batches, up to the next total.
local function next_size(job)
  local total
  for text in string.gmatch(job.totals, '%d+') do
    total = total or (tonumber(text) > job.planned and tonumber(text))
  end
  local usual = cjson.decode(job.batch_sizes)
  local size = usual[math.min(job.next + 1, #usual)]
  if job.growth then
    local growth = cjson.decode(job.growth)
    local most = math.min(growth.longest, total / growth.parts, math.max(growth.start, job.planned / growth.pace))
    while 2 * size <= most do size = 2 * size end
  end
  return math.min(size, total - job.planned)
end
