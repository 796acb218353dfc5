// A controller, served by node-opcua on loopback. Arguments: the package's folder, and JSON settings.
const opcua = require(process.argv[2]);
const { port, folder } = JSON.parse(process.argv[3]);
const { DataType, DataValue, MessageSecurityMode, SecurityPolicy, StatusCodes } = opcua;

async function main() {
  const certificates = (name) =>
    new opcua.OPCUACertificateManager({
      rootFolder: `${folder}/${name}`,
      automaticallyAcceptUnknownCertificate: true,
    });
  const server = new opcua.OPCUAServer({
    port,
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: certificates("pki"),
    userCertificateManager: certificates("users"),
    securityPolicies: [SecurityPolicy.None, SecurityPolicy.Basic256Sha256, SecurityPolicy.Aes256_Sha256_RsaPss],
    securityModes: [MessageSecurityMode.None, MessageSecurityMode.Sign, MessageSecurityMode.SignAndEncrypt],
    userManager: { isValidUser: (name, word) => name === "plant" && word === "s3cret-word" },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const own = space.getOwnNamespace();
  const plant = own.addObject({ organizedBy: space.rootFolder.objects, browseName: "Solar" });
  const add = (name, type, value, statusCode = StatusCodes.Good) =>
    own.addVariable({
      componentOf: plant,
      browseName: name,
      nodeId: `s=${name}`,
      dataType: type,
      valueRank: Array.isArray(value) ? 1 : -1,
      minimumSamplingInterval: 100,
      value: { timestamped_get: () => new DataValue({ value: { dataType: DataType[type], value }, statusCode }) },
    });
  add("Outlet", "Float", 61.5);
  add("Pump", "Boolean", true);
  add("Store", "Double", [40.5, 70.5]);
  add("Broken", "Double", 88, StatusCodes.BadSensorFailure);
  add("Doubtful", "Double", 3, StatusCodes.UncertainLastUsableValue);
  add("Name", "String", "Roof");
  await server.start();
}

main();
