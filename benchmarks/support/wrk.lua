-- Makes wrk send the requests in a file, in turn. Each request ends with a blank line.

local requests = {}
local index = 0

function init(args)
  local text = assert(io.open(args[1], "rb")):read("*a")
  for each in text:gmatch(".-\r\n\r\n") do
    requests[#requests + 1] = each
  end
end

function request()
  index = index % #requests + 1
  return requests[index]
end

function done(summary)
  local errors = summary.errors
  -- A timeout does not count, because wrk is paused between its turns.
  local failed = errors.connect + errors.read + errors.write + errors.status
  print(string.format("failed %d", failed))
end
