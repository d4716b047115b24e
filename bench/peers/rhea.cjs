// The yardstick: a plain rhea loop with spout's and drain's guarantees.
// Usage: rhea.cjs send|receive HOST PORT USER PASSWORD QUEUE COUNT
const { randomUUID } = require('node:crypto');
const { createInterface } = require('node:readline');
const rhea = require('rhea');

const [mode, host, port, user, password, address, total] = process.argv.slice(2);
const connection = rhea.connect({ host, port, username: user || 'anonymous', password, reconnect: false });
const terminus = { address, capabilities: ['queue'] };
let confirmed = 0;

/** @returns {void} */
function confirm() {
  if (++confirmed === Number(total)) setImmediate(() => connection.close());
}

/** @returns {Promise<void>} */
async function send() {
  const sender = connection.open_sender({ target: terminus });
  const run = randomUUID();
  let number = 0;
  sender.on('accepted', confirm);
  for (const refusal of ['rejected', 'released']) sender.on(refusal, () => process.exit(1));
  for await (const body of createInterface({ input: process.stdin })) {
    while (!sender.sendable()) await new Promise((resolve) => sender.once('sendable', resolve));
    sender.send({ body, application_properties: { 'spout-id': `${run}:${number++}` } });
  }
}

/** @returns {void} */
function receive() {
  connection.open_receiver({ source: terminus, autoaccept: false }).on('message', ({ message, delivery }) => {
    process.stdout.write(`${message.body}\n`, (error) => {
      if (error) throw error;
      delivery.accept();
      confirm();
    });
  });
}

if (mode === 'send') void send();
else receive();
