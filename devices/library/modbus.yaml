# A Modbus server, on a serial line and on TCP. The rules name each request and its fields, for the
# journal and for faults. The script, which both share, answers it.
models:
  - name: modbus-rtu
    summary: A Modbus RTU server with coils and registers
    line: "{baud} 8{parity}{stop_bits}"
    framing: {silence: 4ms, checksum: crc16-modbus, max_size: 256}

    properties:
      - {name: unit, type: integer, initial: 1, min: 1, max: 247, identity: true, stored: true,
         summary: Its address on the line}
      - &size
        {name: size, type: integer, initial: 10000, min: 1, max: 10000, stored: true,
         summary: How many addresses each table has}
      - {name: baud, type: integer, initial: 19200, min: 300, max: 115200, stored: true,
         summary: The speed of its serial port}
      - {name: parity, choices: [E, O, N], stored: true, summary: "Even, odd or none"}
      - {name: stop_bits, type: integer, initial: 1, min: 1, max: 2, stored: true,
         summary: The specification wants 2 with no parity}

    memories: &tables
      - {name: holding_registers, size: 20000, stored: true, summary: "Two bytes each, high first"}
      - {name: input_registers, size: 20000, summary: "Two bytes each, high first"}
      - {name: coils, size: 10000, summary: "A byte each, where 0 is off"}
      - {name: discrete_inputs, size: 10000, summary: "A byte each, where 0 is off"}

    faults: &faults
      - {name: busy, summary: "The request is not carried out, and gets exception 6"}
      - {name: device_failure, summary: "The request is not carried out, and gets exception 4"}

    findings:
      - &illegal_value
        {code: modbus.illegal_value, rule: Lengths and values must suit the function}
      - {code: modbus.broadcast_read, rule: Only writes may be broadcast}

    rules:
      - name: read_coils
        request: "{=unit:u8}{0x01}{address:u16be}{quantity:u16be}"
        run: return rtu(frame, serve)
      - name: read_discrete_inputs
        request: "{=unit:u8}{0x02}{address:u16be}{quantity:u16be}"
        run: return rtu(frame, serve)
      - name: read_holding_registers
        request: "{=unit:u8}{0x03}{address:u16be}{quantity:u16be}"
        run: return rtu(frame, serve)
      - name: read_input_registers
        request: "{=unit:u8}{0x04}{address:u16be}{quantity:u16be}"
        run: return rtu(frame, serve)
      - name: write_coil
        request: "{=unit:u8}{0x05}{address:u16be}{value:u16be}"
        run: return rtu(frame, serve)
      - name: write_register
        request: "{=unit:u8}{0x06}{address:u16be}{value:u16be}"
        run: return rtu(frame, serve)
      - name: write_coils
        request: "{=unit:u8}{0x0F}{address:u16be}{quantity:u16be}{:u8}{values:bytes}"
        run: return rtu(frame, serve)
      - name: write_registers
        request: "{=unit:u8}{0x10}{address:u16be}{quantity:u16be}{:u8}{values:bytes}"
        run: return rtu(frame, serve)
      - name: other
        request: "{=unit:u8}{code:u8}{data:bytes}"
        run: return rtu(frame, serve)

      # Unit 0 is everybody, and nobody answers.
      - name: broadcast_read
        request: '{0x00}{:/[\x01-\x04]/}{:bytes}'
        finding: modbus.broadcast_read
      - name: broadcast
        request: "{0x00}{code:u8}{data:bytes}"
        run: rtu(frame, serve)

      - event: write_failure
        run: return rtu(frame, fail)

    script: &script |
      local ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE, BUSY = 1, 2, 3, 4, 6

      -- On the wire, eight bits share a byte, and the first is the lowest.
      local function pack_bits(cells)
        local bytes = {}
        for i = 0, #cells - 1 do
          local bit = cells:byte(i + 1) == 0 and 0 or 1
          bytes[i // 8 + 1] = (bytes[i // 8 + 1] or 0) | bit << i % 8
        end
        return string.char(table.unpack(bytes))
      end

      local function unpack_bits(bytes, quantity)
        local cells = {}
        for i = 0, quantity - 1 do cells[i + 1] = bytes:byte(i // 8 + 1) >> i % 8 & 1 end
        return string.char(table.unpack(cells))
      end

      local function as_is(bytes) return bytes end

      -- The bits that an item takes on the wire, and the bytes that it takes in a memory.
      local BIT = {bits = 1, cell = 1, pack = pack_bits, unpack = unpack_bits}
      local REGISTER = {bits = 16, cell = 2, pack = as_is, unpack = as_is}

      -- These three return the data of the response, or else an exception code.
      local function read(data, memory, item, most)
        if #data ~= 4 then return ILLEGAL_VALUE end
        local address, quantity = string.unpack(">I2I2", data)
        if quantity < 1 or quantity > most then return ILLEGAL_VALUE end
        if address + quantity > properties.size then return ILLEGAL_ADDRESS end
        return string.pack("s1", item.pack(memory:read(address * item.cell, quantity * item.cell)))
      end

      local function write_one(data, memory, item)
        if #data ~= 4 then return ILLEGAL_VALUE end
        local address, value = string.unpack(">I2c2", data)
        if item == BIT and value ~= "\xFF\x00" and value ~= "\x00\x00" then return ILLEGAL_VALUE end
        if address >= properties.size then return ILLEGAL_ADDRESS end
        memory:write(address * item.cell, item.unpack(value, 1))
        return data
      end

      local function write_many(data, memory, item, most)
        if #data < 5 then return ILLEGAL_VALUE end
        local address, quantity, count = string.unpack(">I2I2B", data)
        if quantity < 1 or quantity > most then return ILLEGAL_VALUE end
        if count ~= (quantity * item.bits + 7) // 8 then return ILLEGAL_VALUE end
        if count ~= #data - 5 then return ILLEGAL_VALUE end
        if address + quantity > properties.size then return ILLEGAL_ADDRESS end
        memory:write(address * item.cell, item.unpack(data:sub(6), quantity))
        return data:sub(1, 4)
      end

      local FUNCTIONS = {
        [1] = {read, "coils", BIT, 2000},
        [2] = {read, "discrete_inputs", BIT, 2000},
        [3] = {read, "holding_registers", REGISTER, 125},
        [4] = {read, "input_registers", REGISTER, 125},
        [5] = {write_one, "coils", BIT},
        [6] = {write_one, "holding_registers", REGISTER},
        [15] = {write_many, "coils", BIT, 1968},
        [16] = {write_many, "holding_registers", REGISTER, 123},
      }

      local function exception(request, code) return string.char(request:byte() | 0x80, code) end

      function fail(request) return exception(request, DEVICE_FAILURE) end

      -- A request and its response are each a function code and data.
      function serve(request)
        local known = FUNCTIONS[request:byte()]
        if not known then return exception(request, ILLEGAL_FUNCTION) end
        if fault("busy") then return exception(request, BUSY) end
        if fault("device_failure") then return fail(request) end

        local handle, memory, item, most = table.unpack(known, 1, 4)
        local result = handle(request:sub(2), memories[memory], item, most)
        if result == ILLEGAL_VALUE then
          finding("modbus.illegal_value", "function " .. request:byte())
        end
        if type(result) == "number" then return exception(request, result) end
        return request:sub(1, 1) .. result
      end

      -- Before the request is the unit.
      function rtu(frame, respond)
        local response = respond(frame:sub(2))
        if frame:byte() ~= 0 then return frame:sub(1, 1) .. response end
      end

      -- Before it are the transaction, the protocol and the unit. Framing has taken the length out.
      function tcp(frame, respond)
        local unit = frame:byte(5)
        if unit ~= properties.unit and unit ~= 0 and unit ~= 255 then return end
        return frame:sub(1, 5) .. respond(frame:sub(6))
      end

  - name: modbus-tcp
    summary: A Modbus TCP server with coils and registers
    ports:
      - name: serial
        summary: Its only port, which has no serial line behind it
        framing: {length: {offset: 4, size: 2}, max_size: 260}

    properties:
      - {name: unit, type: integer, initial: 1, min: 1, max: 247, stored: true,
         summary: "The unit that it answers as, beside 0 and 255"}
      - *size
    memories: *tables
    faults: *faults
    findings:
      - *illegal_value
      - {code: modbus.bad_header, rule: "A request has protocol 0, a unit and a function code"}

    rules:
      - name: read_coils
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{0x01}{address:u16be}{quantity:u16be}"
        run: return tcp(frame, serve)
      - name: read_discrete_inputs
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{0x02}{address:u16be}{quantity:u16be}"
        run: return tcp(frame, serve)
      - name: read_holding_registers
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{0x03}{address:u16be}{quantity:u16be}"
        run: return tcp(frame, serve)
      - name: read_input_registers
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{0x04}{address:u16be}{quantity:u16be}"
        run: return tcp(frame, serve)
      - name: write_coil
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{0x05}{address:u16be}{value:u16be}"
        run: return tcp(frame, serve)
      - name: write_register
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{0x06}{address:u16be}{value:u16be}"
        run: return tcp(frame, serve)
      - name: write_coils
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{0x0F}{address:u16be}{quantity:u16be}{:u8}{values:bytes}"
        run: return tcp(frame, serve)
      - name: write_registers
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{0x10}{address:u16be}{quantity:u16be}{:u8}{values:bytes}"
        run: return tcp(frame, serve)
      - name: other
        request: "{transaction:u16be}{0x00 00}{unit_id:u8}{code:u8}{data:bytes}"
        run: return tcp(frame, serve)

      - event: write_failure
        run: return tcp(frame, fail)
    otherwise: {finding: modbus.bad_header}

    script: *script
