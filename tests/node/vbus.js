// A DeltaSol MX, as resol-vbus writes it. Arguments: the package's folder, and JSON settings.
// It writes the packet in each form into the folder, and then serves it as a LAN adapter does.
const fs = require("fs");
const net = require("net");
const vbus = require(process.argv[2]);
const { port, folder, values, rows } = JSON.parse(process.argv[3]);
const specification = vbus.Specification.getDefaultSpecification();

function packet(byName, time, channel = 0) {
  const made = new vbus.Packet({
    timestamp: new Date(time), channel, destinationAddress: 0x0010, sourceAddress: 0x7e11,
    command: 0x0100, frameCount: 27,
  });
  const fields = specification.getPacketFieldsForHeaders([made]);
  for (const [name, value] of Object.entries(byName)) {
    specification.setRawValue(fields.find((field) => field.name === name).packetFieldSpec, value, made.frameData);
  }
  return made;
}

function write(name, converter, sets) {
  const parts = [];
  converter.on("data", (part) => parts.push(Buffer.from(part)));
  for (const [time, headers] of sets) {
    converter.convertHeaderSet(new vbus.HeaderSet({ timestamp: new Date(time), headers }));
  }
  return converter.finish().then(() => fs.writeFileSync(`${folder}/${name}`, Buffer.concat(parts)));
}

async function main() {
  const report = packet(values, 1e12);
  const query = new vbus.Datagram({ destinationAddress: 0, sourceAddress: 0x7e11, command: 0x0500 });
  const wire = Buffer.concat([query.toLiveBuffer(), report.toLiveBuffer()]);
  fs.writeFileSync(`${folder}/wire.bin`, wire);
  await write("live.json", new vbus.DLxJsonConverter({ specification }), [[1e12, [report]]]);
  const recorded = JSON.parse(fs.readFileSync(rows)).map(([time, byName]) => [
    time, [packet(byName, time, 1), packet(values, time, 2)],
  ]);
  await write("day.vbus", new vbus.VBusRecordingConverter(), recorded);

  const endpoint = new vbus.TcpConnectionEndpoint({ password: "s3cret-word", channels: ["0", "1"] });
  endpoint.on("connection", ({ socket }) => {
    const timer = setInterval(() => socket.write(wire), 50);
    socket.on("close", () => clearInterval(timer));
  });
  // Its own start() would listen on every interface.
  net.createServer((socket) => endpoint._onConnection(socket.on("error", () => {}))).listen(port, "127.0.0.1");
}

main();
