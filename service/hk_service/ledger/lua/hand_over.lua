#!lua flags=allow-oom
-- Give some of one owner's jobs to another, and return how many.
local from, to = unpack(ARGV)

local ids = call('ZRANGE', 'hk:index:' .. from .. ':*', 0, 199)
for _, id in ipairs(ids) do
  local job = load(id)
  leave('ready', job)
  leave('lane', job)
  set_bytes(job, 0)
  for _, state in ipairs({'*', job.state}) do index(job, state, false) end
  set(job, {owner = to})
  for _, state in ipairs({'*', job.state}) do index(job, state, true) end
  account(job)
  schedule(job)
end
return #ids
