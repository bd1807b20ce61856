#!lua flags=allow-oom
-- Give a user the token with this hash, or with none revoke the user's token. 0 if the user has a token
-- already, or for revoking if there is no such user.
local name, hash, admin = ARGV[1], ARGV[2], ARGV[3] == '1'

local user = cjson.decode(call('HGET', 'hk:users', name) or '{}')
if hash == '' then
  if not user.token then return 0 end
  call('HDEL', 'hk:tokens', user.token)
  admin = user.admin
else
  if user.token and user.token ~= '' then return 0 end
  call('HSET', 'hk:tokens', hash, cjson.encode({name = name, admin = admin}))
end
call('HSET', 'hk:users', name, cjson.encode({admin = admin, token = hash}))
return 1
