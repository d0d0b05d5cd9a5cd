-- Stands in for ArduPlane's scripting: runs the script that is named, with only what ArduPilot
-- gives one. Each line of input is an expression, whose value is printed.

values, texts, sent, mode, now, most_instructions = {}, {}, {}, 0, 0, 0
-- The autopilot's own commands, of up to 4500, by SERVOn_FUNCTION: aileron, elevator and rudder.
scaled = { [4] = 0, [19] = 0, [21] = 0 }
flight = {
  armed = true, flying = true, taking_off = false, landing = false, reason = 1, item = 16, roll = 0,
  radio = true, flare_switch = 0, battery_failsafe = false, hovering = false, assisted = false,
}
local queue, depth, update, due, timed = {}, 0, nil, 0, {}

local function single(value)
  return (string.unpack("f", string.pack("f", value)))
end

-- Times are not numbers there.
local Time = {}
Time.__index = { toint = function(time) return time.count end }
local function time(count) return setmetatable({ count = count }, Time) end
Time.__sub = function(a, b) return time(a.count - b.count) end

local function getter(name)
  return function() return flight[name] end
end

local function whole(value, most)
  return assert(math.tointeger(value) and value >= 0 and value <= most and value, "out of range")
end

local given = {
  error = error, ipairs = ipairs, pcall = pcall, math = math, string = string, table = table,
  millis = function() return time(now) end,
  micros = function() return time(1000 * now + 4321) end,
  vehicle = {
    get_mode = function() return assert(mode) end,
    get_control_mode_reason = getter("reason"), get_likely_flying = getter("flying"),
    is_taking_off = getter("taking_off"), is_landing = getter("landing"),
  },
  ahrs = { get_roll = getter("roll") },
  arming = { is_armed = getter("armed") },
  battery = { has_failsafed = getter("battery_failsafe") },
  mission = { get_current_nav_id = getter("item") },
  quadplane = { in_vtol_mode = getter("hovering"), in_assisted_flight = getter("assisted") },
  rc = { has_valid_input = getter("radio"), get_aux_cached = getter("flare_switch") },
  SRV_Channels = {
    get_output_scaled = function(_, role) return single(scaled[role]) end,
    set_output_pwm_chan_timeout = function(_, channel, width, duration)
      timed[whole(channel, 31) + 1] = { width = whole(width, 65535), ends = now + whole(duration, 65535) }
    end,
  },
  gcs = { send_text = function(_, _, text) texts[#texts + 1] = text end },
  -- It has no way to save.
  Parameter = function()
    return {
      init = function(self, name) self.name = name return values[name] ~= nil end,
      get = function(self) return single(values[self.name]) end,
      set = function(self, value) values[self.name] = single(value) end,
    }
  end,
  mavlink = {
    init = function(_, length) depth = length end,
    register_rx_msgid = function(_, id) assert(id == 76) end,
    block_command = function() end,
    receive_chan = function() return table.unpack(table.remove(queue, 1) or {}) end,
    send_chan = function(_, channel, id, payload)
      assert(channel == 2 and id == 76)
      sent[#sent + 1] = payload:gsub(".", function(byte) return ("%02x"):format(byte:byte()) end)
    end,
  },
}

function start()
  update, due = assert(loadfile(arg[1], "t", given))()
end

function receive(hexadecimal)
  local message = hexadecimal:gsub("..", function(byte) return string.char(tonumber(byte, 16)) end)
  queue[#queue + 1] = #queue < depth and { message, 2, time(now) } or nil
end

-- The script's pulse on an output, counted from 1. Nil while that output is the autopilot's.
function pulse(number)
  return timed[number] and now < timed[number].ends and timed[number].width or nil
end

-- Keeps the script from running for so many ms, as another script can.
function stall(duration)
  due = math.max(due, now + duration)
end

-- Lets so many ms pass, and says whether the script still runs.
function pass(duration)
  local last = now + duration
  while update and due <= last do
    local count = 0
    now = due
    debug.sethook(function() count = count + 1 end, "", 1)
    local ok, again, period = pcall(update)
    debug.sethook()
    most_instructions = math.max(most_instructions, count)
    update, due = ok and again, now + (period or 0)
  end
  now = last
  return not not update
end

for line in io.lines() do
  print((assert(load("return " .. line))()))
  io.flush()
end
