#!lua flags=no-writes
-- The job's record and what a reader at the cursor lacks: single batches if they are still kept,
-- else the folded prefix.
local id, cursor = ARGV[1], tonumber(ARGV[2])

local job = load(id)
if not job then return false end
-- The cursor of a job that has started again may count the batches of its earlier run.
if job.kept_as and cursor > 0 then cursor = math.huge end

local parts = {}
for number = cursor, job.folded - 1 do
  local sums = call('HGET', key(id, 'batches'), number)
  if not sums then break end
  parts[#parts + 1] = {number, number + 1, sums}
end
if cursor + #parts ~= job.folded and job.folded > 0 then parts = {{0, job.folded, call('GET', key(id, 'sums'))}} end
return {call('HGETALL', key(id)), parts}
