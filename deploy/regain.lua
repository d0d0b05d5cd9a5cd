-- Lets Regain scale ArduPlane's rate gains, for only as long as it keeps asking.
--
-- Copy this file to APM/scripts on the autopilot's card, set SCR_ENABLE to 1, and reboot.
-- Nothing is saved. A gain that anyone else changes is left as they set it; the others then go
-- back, and stay back until the pilot hands control to Regain again. docs/gains.md has the rest.

-- No gain is multiplied by more than this, whatever is asked. The sound aircraft must bear it.
local MOST = 2.5
-- ms. The scales are dropped this long after the last request, and are looked at this often.
local LEASE = 700
local PERIOD = 50

-- Roll, pitch and yaw. A firmware version may lack any of them.
local NAMES = {
  { "RLL_RATE_P", "RLL_RATE_I", "RLL_RATE_D", "RLL_RATE_FF", "RLL_RATE_D_FF" },
  { "PTCH_RATE_P", "PTCH_RATE_I", "PTCH_RATE_D", "PTCH_RATE_FF", "PTCH_RATE_D_FF" },
  { "YAW_RATE_P", "YAW_RATE_I", "YAW_RATE_D", "YAW_RATE_FF", "YAW_RATE_D_FF", "YAW2SRV_DAMP" },
}

local COMMAND_LONG, MAV_CMD_USER_5, VERSION = 76, 31014, 1
local FIELDS, SIZE = "<fffffffI2BBB", 33
local CRC_EXTRA = 152
-- Where the length, the sender and the payload are in ArduPilot's mavlink_message_t, from 1.
local LENGTH, SENDER, PAYLOAD = 4, 8, 13
-- So many messages can wait, and so many are read in one run, which SCR_VM_I_COUNT limits.
local QUEUE, BATCH = 10, 4
local AUTOTUNE = 8
local WARNING, INFO = 4, 6
-- Keys run from 1 to this, so that single precision holds each.
local KEYS = 1 << 23

-- Each has its axis and parameter. While it is scaled it also has `own` and `raised`.
local gains = {}
-- A request is obeyed only with this key. A new one voids all that were sent before it.
local key = micros():toint() % KEYS + 1
local overruled = false
-- The request in force: its scales, its number, and when it came.
local request = nil

local function restore(gain)
  if gain.raised and gain.parameter:get() == gain.raised then
    gain.parameter:set(gain.own)
  end
  gain.own, gain.raised = nil, nil
end

local function apply(gain, scale)
  if scale == 1 then
    return restore(gain)
  end
  local own = gain.own or gain.parameter:get()
  if scale ~= (gain.raised and gain.scale) then
    -- One that is not above zero stays as it is, but is watched like the rest.
    gain.parameter:set(math.max(own, own * scale))
    gain.own, gain.raised, gain.scale = own, gain.parameter:get(), scale
  end
end

local function bounded(scale)
  -- NaN fails the comparison.
  return scale > 1 and math.min(scale, MOST) or 1
end

-- AUTOTUNE notes the gains as it starts, raised or not, and puts those back if it is left unfinished.
local function mind_autotune(is_on)
  for _, gain in ipairs(gains) do
    if is_on and gain.raised then
      gain.noted = { own = gain.own, raised = gain.raised }
    elseif not is_on and gain.noted then
      gain.own, gain.raised, gain.noted = gain.noted.own, gain.noted.raised, nil
      restore(gain)
    end
  end
end

local function mind_the_pilot()
  for _, gain in ipairs(gains) do
    if gain.raised and gain.parameter:get() ~= gain.raised then
      key, overruled, request = key % KEYS + 1, true, nil
      return
    end
  end
end

-- ArduPilot hands a script damaged frames too.
local function is_sound(message)
  local covered = message:sub(LENGTH, PAYLOAD - 1 + message:byte(LENGTH)) .. string.char(CRC_EXTRA)
  local crc = 0xffff
  for i = 1, #covered do
    local mixed = (covered:byte(i) ~ crc) & 0xff
    mixed = (mixed ~ mixed << 4) & 0xff
    crc = crc >> 8 ~ mixed << 8 ~ mixed << 3 ~ mixed >> 4
  end
  return crc == string.unpack("<I2", message)
end

local function answer(message, channel, came)
  local roll, pitch, yaw, number, given, version, _, command = string.unpack(FIELDS, message, PAYLOAD)
  if command ~= MAV_CMD_USER_5 or message:byte(LENGTH) > SIZE or not is_sound(message) then
    return
  end
  if version == VERSION and given == key and (not request or number > request.number) then
    overruled = false
    request = { bounded(roll), bounded(pitch), bounded(yaw), number = number, came = came }
  end
  local system, component = string.unpack("BB", message, SENDER)
  local state = overruled and 1 or 0
  local reply = string.pack(FIELDS, MOST, state, 0, number, key, VERSION, 0, command, system, component, 0)
  mavlink:send_chan(channel, COMMAND_LONG, reply)
end

local function step()
  local is_autotuning = vehicle:get_mode() == AUTOTUNE
  mind_autotune(is_autotuning)
  mind_the_pilot()
  for _ = 1, BATCH do
    local message, channel, came = mavlink:receive_chan()
    if not message then
      break
    end
    answer(message, channel, came)
  end
  if request and (millis() - request.came):toint() >= LEASE then
    if math.max(table.unpack(request)) > 1 then
      gcs:send_text(WARNING, "Regain: silent, so the gains are restored")
    end
    request = nil
  end
  for _, gain in ipairs(gains) do
    apply(gain, request and not is_autotuning and request[gain.axis] or 1)
  end
end

-- ArduPilot ends a script at its first error, which must not leave the gains raised.
local function update()
  local ok, problem = pcall(step)
  if ok then
    return update, PERIOD
  end
  for _, gain in ipairs(gains) do
    restore(gain)
  end
  error(problem)
end

for axis, names in ipairs(NAMES) do
  for _, name in ipairs(names) do
    local parameter = Parameter()
    if parameter:init(name) then
      gains[#gains + 1] = { axis = axis, parameter = parameter }
    end
  end
end
mavlink:init(QUEUE, 1)
mavlink:register_rx_msgid(COMMAND_LONG)
mavlink:block_command(MAV_CMD_USER_5)
gcs:send_text(INFO, "Regain: script loaded")
return update, PERIOD
