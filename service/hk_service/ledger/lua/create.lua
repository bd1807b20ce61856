#!lua
-- Accept a job, unless this request has been seen before or its owner has too many.
local id, owner, spec, once, digest, max_jobs, fields = unpack(ARGV)

local earlier = once ~= '' and redis.call('HMGET', once, 'job', 'digest') or {}
if earlier[1] then return {earlier[2] == digest and 'repeated' or 'reused', earlier[1]} end
if active_jobs(owner) >= tonumber(max_jobs) then return {'too_many', id} end

local job = {id = id}
set(job, cjson.decode(fields))
set(job, {
  id = id, owner = owner, serial = redis.call('INCR', 'hk:serial'), created = now,
  planned = 0, done = 0, next = 0, folded = 0, running = 0, turn = 0,
})
redis.call('SET', key(id, 'spec'), spec)
index(job, '*', true)
set_state(job, 'queued')
if once ~= '' then
  redis.call('HSET', once, 'job', id, 'digest', digest)
  redis.call('EXPIRE', once, 86400)
end
return {'done', id}
