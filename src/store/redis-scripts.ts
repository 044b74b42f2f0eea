// Steps that must be atomic. Each touches one hash slot, so they run in a cluster too.

export const TAKE = `
local value = redis.call('GET', KEYS[1])
if value then redis.call('DEL', KEYS[1]) end
return value`;

/** ARGV: item, most, lifetime. */
export const APPEND = `
local length = redis.call('RPUSH', KEYS[1], ARGV[1])
local dropped = {}
for index = 1, length - tonumber(ARGV[2]) do dropped[index] = redis.call('LPOP', KEYS[1]) end
redis.call('PEXPIRE', KEYS[1], ARGV[3])
return dropped`;

/**
 * A write to a space that strangers can fill. A queue of its writes, and their total size, keep it under its cap:
 * the oldest go first. An entry past its time deletes nothing, as its key may be in use again.
 * KEYS: record, queue, total. ARGV: value (empty to count), lifetime, size, cap, now.
 */
export const CAPPED_WRITE = `
local result, now = 1, tonumber(ARGV[5])
if ARGV[1] == '' then
  result = redis.call('INCR', KEYS[1])
  if result > 1 then return result end
  redis.call('PEXPIRE', KEYS[1], ARGV[2])
else
  redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
end
redis.call('RPUSH', KEYS[2], string.format('%s %.0f %s', ARGV[3], now + ARGV[2], KEYS[1]))
local total = redis.call('INCRBY', KEYS[3], ARGV[3])
local swept = 0
while true do
  local oldest = redis.call('LINDEX', KEYS[2], 0)
  if not oldest then
    redis.call('DEL', KEYS[3])
    break
  end
  local size, expiry, key = string.match(oldest, '^(%d+) (%d+) (.*)$')
  local live = tonumber(expiry) > now
  if total <= tonumber(ARGV[4]) and (live or swept >= 10) then break end
  if live then redis.call('DEL', key) end
  redis.call('LPOP', KEYS[2])
  total = redis.call('DECRBY', KEYS[3], size)
  swept = swept + 1
end
local lifetime = math.max(redis.call('PTTL', KEYS[2]), tonumber(ARGV[2]))
redis.call('PEXPIRE', KEYS[2], lifetime)
redis.call('PEXPIRE', KEYS[3], lifetime)
return result`;
