#!lua flags=allow-oom
-- Accept a job, unless this request has been seen before, its owner has too much, or Redis is full.
local id, owner, spec, once, digest, max_jobs, quota = unpack(ARGV)
local fields = cjson.decode(ARGV[8])

local earlier = once ~= '' and call('HMGET', once, 'job', 'digest') or {}
if earlier[1] then return {earlier[2] == digest and 'repeated' or 'reused', earlier[1]} end
if active_jobs(owner) >= tonumber(max_jobs) then return {'too_many', id} end
if stored_by(owner) + reserved(#spec, fields.sum_bytes) > tonumber(quota) then return {'over_quota', id} end
if room() < RECORD_BYTES + #spec then return {'full', id} end

local job = {id = id}
set(job, fields)
set(job, {
  id = id, owner = owner, serial = call('INCR', 'hk:serial'), created = now,
  planned = 0, done = 0, next = 0, folded = 0, running = 0, turn = 0,
})
call('SET', key(id, 'spec'), spec)
index(job, '*', true)
set_state(job, 'queued')
remember(once, id, digest)
return {'done', id}
