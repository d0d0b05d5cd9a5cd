-- Lets Regain scale ArduPlane's rate gains, or move its elevator, for only as long as it keeps asking.
--
-- Copy this file to APM/scripts on the autopilot's card, set SCR_ENABLE to 1, and reboot.
-- Nothing is saved. docs/gains.md and docs/flying-arduplane.md have the rest.
-- It is one script because all scripts share one queue of messages. Times are in ms.

-- No gain is multiplied by more than this, whatever is asked. The sound aircraft must bear it.
local MOST = 2.5

local VERSION = 1
local WARNING, INFO = 4, 6
-- A request is obeyed only with the present key. A new one voids all that were sent before it.
-- Keys run from 1 to this, so that single precision holds each.
local KEYS = 1 << 23

local function after(key)
  return key % KEYS + 1
end

local function since(time)
  return (millis() - time):toint()
end

-- The gains ---------------------------------------------------------------------------------------
-- A gain that anyone else changes is left as they set it; the others then go back, and stay back
-- until the pilot hands control to Regain again.

-- The scales are dropped this long after the last request.
local LEASE = 700
local AUTOTUNE = 8
-- Roll, pitch and yaw. A firmware version may lack any of them.
local NAMES = {
  { "RLL_RATE_P", "RLL_RATE_I", "RLL_RATE_D", "RLL_RATE_FF", "RLL_RATE_D_FF" },
  { "PTCH_RATE_P", "PTCH_RATE_I", "PTCH_RATE_D", "PTCH_RATE_FF", "PTCH_RATE_D_FF" },
  { "YAW_RATE_P", "YAW_RATE_I", "YAW_RATE_D", "YAW_RATE_FF", "YAW_RATE_D_FF", "YAW2SRV_DAMP" },
}

-- Each has its axis and parameter. While it is scaled it also has `own` and `raised`.
local gains = {}
local gains_key = after(micros():toint())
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
      gains_key, overruled, request = after(gains_key), true, nil
      return
    end
  end
end

local function hear_scales(came, roll, pitch, yaw, number, key, version)
  if version == VERSION and key == gains_key and (not request or number > request.number) then
    overruled = false
    request = { bounded(roll), bounded(pitch), bounded(yaw), number = number, came = came }
  end
  return MOST, overruled and 1 or 0, gains_key
end

local function is_scaling()
  return request and math.max(table.unpack(request)) > 1
end

local function scale_gains(is_autotuning)
  if request and since(request.came) >= LEASE then
    if is_scaling() then
      gcs:send_text(WARNING, "Regain: silent, so the gains are restored")
    end
    request = nil
  end
  for _, gain in ipairs(gains) do
    apply(gain, request and not is_autotuning and request[gain.axis] or 1)
  end
end

-- The mixing --------------------------------------------------------------------------------------
-- As in ArduPlane's servos.cpp. A command is the mean pulse of the surfaces that have a part in
-- pitch, from their trims, nose up, in UNIT microseconds.

local UNIT, FULL = 500, 4500
-- Values of SERVOn_FUNCTION.
local AILERON, ELEVATOR, RUDDER = 4, 19, 21
-- Elevators, elevons and V-tails, with what else each follows, and which way.
local SUPPORTED = {
  [ELEVATOR] = {},
  [77] = { AILERON, -1 }, [78] = { AILERON, 1 },
  [79] = { RUDDER, 1 }, [80] = { RUDDER, -1 },
}
-- Split elevons, and the old elevator with input.
local UNSUPPORTED = { [16] = true, [17] = true, [86] = true, [87] = true, [20] = true }
-- More would take too many of SCR_VM_I_COUNT's instructions.
local MOST_SURFACES = 4

local function find(name)
  local parameter = Parameter()
  return parameter:init(name) and parameter or nil
end

local mixing_gain, mixing_offset = find("MIXING_GAIN"), find("MIXING_OFFSET")
-- Each output's SERVOn_FUNCTION, and its value when `surfaces` was made.
local roles, known = {}, {}
-- Empty if the mixing is not supported.
local surfaces = {}

local function have_roles_changed()
  local changed = false
  for number, role in ipairs(roles) do
    local value = role:get()
    if value ~= known[number] then
      known[number], changed = value, true
    end
  end
  return changed
end

local function find_surfaces()
  local found = {}
  for number, role in ipairs(known) do
    if UNSUPPORTED[role] or SUPPORTED[role] and #found == MOST_SURFACES then
      return {}
    elseif SUPPORTED[role] then
      local name = "SERVO" .. number
      found[#found + 1] = {
        channel = number - 1, other = SUPPORTED[role],
        MIN = find(name .. "_MIN"), TRIM = find(name .. "_TRIM"), MAX = find(name .. "_MAX"),
        REVERSED = find(name .. "_REVERSED"),
      }
    end
  end
  return found
end

-- Notes each surface's travel, its weight of the elevator, and its present part in roll or yaw.
local function read_surfaces()
  for _, surface in ipairs(surfaces) do
    local trim, other, side = surface.TRIM:get(), surface.other[1], surface.other[2]
    surface.trim, surface.sign = trim, 1
    surface.up, surface.down = surface.MAX:get() - trim, trim - surface.MIN:get()
    if surface.REVERSED:get() ~= 0 then
      surface.sign, surface.up, surface.down = -1, surface.down, surface.up
    end
    surface.weight, surface.rest = 1, 0
    if other then
      local gain, offset = mixing_gain:get(), mixing_offset:get() / 100
      surface.weight = gain * (1 - math.min(offset, 0))
      surface.rest = gain * (1 + math.max(offset, 0)) * side * SRV_Channels:get_output_scaled(other)
    end
  end
end

-- Microseconds from trim, nose up, for an elevator of up to FULL.
local function deflection(surface, elevator)
  local part = (surface.rest + surface.weight * elevator) / FULL
  if part > 0 then
    return (part < 1 and part or 1) * surface.up
  end
  return (part > -1 and part or -1) * surface.down
end

local function command_for(elevator)
  local sum = 0
  for i = 1, #surfaces do
    sum = sum + deflection(surfaces[i], elevator)
  end
  return sum / (UNIT * math.max(#surfaces, 1))
end

-- By bisection, to a third of a microsecond. It stays within the autopilot's own limit, so it
-- leaves roll and yaw as much room as the autopilot would.
local function elevator_for(command)
  local elevator, stride = 0, FULL / 2
  for _ = 1, 11 do
    elevator = elevator + (command_for(elevator) < command and stride or -stride)
    stride = stride / 2
  end
  return elevator
end

-- The elevator ------------------------------------------------------------------------------------
-- Its outputs are timed, so ArduPlane takes them back by itself if this script stops or stalls.

-- With no request obeyed for LAPSE, the command fades out over FADE. Each pulse stands for HOLD.
local LAPSE, FADE, HOLD = 200, 150, 100
-- After this long with no request Regain has gone, and may number its requests afresh.
local GONE = 1000
local READY, FLYING, BARRED, NO_ELEVATOR = 0, 1, 2, 3

local function set_of(members)
  local set = {}
  for _, member in ipairs(members) do
    set[member] = true
  end
  return set
end

-- CIRCLE, FBWA, FBWB, CRUISE, AUTO, RTL, LOITER and GUIDED fly the pitch demand that they report.
local MODES, AUTO = set_of { 1, 5, 6, 7, 10, 11, 12, 15 }, 10
-- These items of a mission may not: landings, take-offs, a wait for altitude, a script's time.
local ITEMS = set_of { 21, 22, 83, 84, 85, 42702 }
-- The reasons for a mode, in ModeReason.h, that are a failsafe, a fence or an avoidance.
local FAILSAFES = set_of { 3, 4, 5, 6, 10, 11, 14, 17, 19, 23, 24, 25, 50, 51 }
local FLARE_SWITCH, HIGH = 89, 2

local elevator_key = gains_key
-- When any request last came, and when the outputs were last set. Nil if Regain has gone, and if
-- the outputs are the autopilot's.
local heard, held = nil, nil
-- The request in force: its command, share, number and key, and when it came.
local order = nil
-- The mode, its reason, and READY, BARRED or NO_ELEVATOR.
local seen = {}

local function is_allowed(mode, reason)
  return MODES[mode] and arming:is_armed() and vehicle:get_likely_flying() and not is_scaling()
    and not (vehicle:is_taking_off() or vehicle:is_landing() or rc:get_aux_cached(FLARE_SWITCH) == HIGH)
    and not (mode == AUTO and ITEMS[mission:get_current_nav_id()])
    and rc:has_valid_input() and not (FAILSAFES[reason] or battery:has_failsafed())
    and not (quadplane and (quadplane:in_vtol_mode() or quadplane:in_assisted_flight()))
    and math.abs(ahrs:get_roll()) < math.pi / 2
end

local function set_outputs(command, share, time)
  local own, asked = SRV_Channels:get_output_scaled(ELEVATOR), share > 0 and elevator_for(command) or 0
  for _, surface in ipairs(surfaces) do
    local blend = share * deflection(surface, asked) + (1 - share) * deflection(surface, own)
    local pulse = math.floor(surface.trim + surface.sign * blend + 0.5)
    SRV_Channels:set_output_pwm_chan_timeout(surface.channel, pulse, time)
  end
end

local function release()
  if held then
    held = nil
    set_outputs(0, 0, 0)
  end
end

local function revoke()
  release()
  elevator_key, order = after(elevator_key), nil
end

-- Any change ends Regain's authority. A mode that was left and entered again shows in its reason.
local function survey()
  if have_roles_changed() then
    revoke()
    surfaces = find_surfaces()
  end
  read_surfaces()
  local mode, reason = vehicle:get_mode(), vehicle:get_control_mode_reason()
  local state = #surfaces == 0 and NO_ELEVATOR or is_allowed(mode, reason) and READY or BARRED
  local has_stalled = held and since(held) >= HOLD
  if has_stalled then
    gcs:send_text(WARNING, "Regain: script late; autopilot has the elevator")
  end
  if has_stalled or mode ~= seen.mode or reason ~= seen.reason or state ~= seen.state then
    revoke()
    seen = { mode = mode, reason = reason, state = state }
  end
end

local function hear_command(came, command, share, _, number, key, version)
  if not heard then
    survey()
  end
  heard = came
  local last = order and order.key == elevator_key and order
  -- NaN fails each comparison.
  local is_valid = version == VERSION and math.abs(command) < math.huge and share >= 0 and share <= 1
  if is_valid and key == elevator_key and seen.state == READY and number > (last and last.number or -1) then
    last = { command = command, share = share, number = number, key = key, came = came }
    order = last
  end
  local own = command_for(SRV_Channels:get_output_scaled(ELEVATOR))
  return own, last and last.share > 0 and FLYING or seen.state, elevator_key
end

local function move_elevator()
  local age = order and since(order.came)
  if order and order.key == elevator_key and age >= (order.share > 0 and LAPSE or GONE) then
    elevator_key = after(elevator_key)
    if order.share > 0 then
      gcs:send_text(WARNING, "Regain: silent, so the autopilot has the elevator")
    end
  end
  local left = order and order.share > 0 and LAPSE + FADE - age or 0
  if left > 0 then
    held = millis()
    set_outputs(order.command, order.share * math.min(left / FADE, 1), math.min(left, HOLD))
  else
    release()
  end
  if since(heard) >= GONE then
    heard, seen = nil, {}
  end
end

-- The link ----------------------------------------------------------------------------------------

-- The script runs this often, and this often while Regain asks about the elevator.
local PERIOD, QUICK_PERIOD = 50, 10
local COMMAND_LONG, MAV_CMD_USER_4, MAV_CMD_USER_5 = 76, 31013, 31014
-- Each takes the time and a request's parameters, and gives its answer's first, second and fifth.
local HEARERS = { [MAV_CMD_USER_4] = hear_command, [MAV_CMD_USER_5] = hear_scales }
local FIELDS, SIZE = "<fffffffI2BBB", 33
local CRC_EXTRA = 152
-- Where the length, the sender and the payload are in ArduPilot's mavlink_message_t, from 1.
local LENGTH, SENDER, PAYLOAD = 4, 8, 13
-- So many messages can wait, and so many are read in one run, which SCR_VM_I_COUNT limits.
local QUEUE, BATCH = 10, 3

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
  local p1, p2, p3, number, given, version, _, command = string.unpack(FIELDS, message, PAYLOAD)
  local hear = HEARERS[command]
  if not hear or message:byte(LENGTH) > SIZE or not is_sound(message) then
    return
  end
  local value, state, key = hear(came, p1, p2, p3, number, given, version)
  local system, component = string.unpack("BB", message, SENDER)
  local reply = string.pack(FIELDS, value, state, 0, number, key, VERSION, 0, command, system, component, 0)
  mavlink:send_chan(channel, COMMAND_LONG, reply)
end

local function step()
  local is_autotuning = vehicle:get_mode() == AUTOTUNE
  mind_autotune(is_autotuning)
  mind_the_pilot()
  if heard then
    survey()
  end
  for _ = 1, BATCH do
    local message, channel, came = mavlink:receive_chan()
    if not message then
      break
    end
    answer(message, channel, came)
  end
  if heard then
    move_elevator()
  end
  scale_gains(is_autotuning)
end

-- ArduPilot ends a script at its first error, which must not leave the gains raised.
local function update()
  local ok, problem = pcall(step)
  if ok then
    return update, heard and QUICK_PERIOD or PERIOD
  end
  for _, gain in ipairs(gains) do
    restore(gain)
  end
  release()
  error(problem)
end

for axis, names in ipairs(NAMES) do
  for _, name in ipairs(names) do
    local parameter = find(name)
    if parameter then
      gains[#gains + 1] = { axis = axis, parameter = parameter }
    end
  end
end
for number = 1, 32 do
  roles[number] = find("SERVO" .. number .. "_FUNCTION")
end
mavlink:init(QUEUE, 1)
mavlink:register_rx_msgid(COMMAND_LONG)
mavlink:block_command(MAV_CMD_USER_4)
mavlink:block_command(MAV_CMD_USER_5)
gcs:send_text(INFO, "Regain: script loaded")
return update, PERIOD
