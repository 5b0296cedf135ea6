// Asks an SR for its power, drops DTR, and prints the answer and the modem lines.
import { once } from "node:events";
import { promisify } from "node:util";
import { DelimiterParser, SerialPort } from "serialport";

const port = new SerialPort({ path: process.argv[2], baudRate: 9600, autoOpen: false });
const call = (name, ...values) => promisify(port[name]).call(port, ...values);

await call("open");
const answered = once(port.pipe(new DelimiterParser({ delimiter: "\r" })), "data");
await call("write", "@PWR:?\r");
await call("drain");
console.log(String(await answered));
await call("set", { dtr: false, rts: true });
console.log(JSON.stringify(await call("get")));
await call("close");
