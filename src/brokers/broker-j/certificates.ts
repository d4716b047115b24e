import { ClientConnection } from '../../amqp/client.js';
import { MessagingError } from '../../support/errors.js';
import type { Plain, PlainMap } from '../../support/plain.js';
import { uniqueId } from '../../support/uuid.js';
import type { BrokerContext } from '../dialect.js';
import { unsupported } from '../features.js';
import { AmqpModel } from './amqp-model.js';
import { RestModel } from './rest-model.js';
import { BROKER_J } from './support.js';

const PEM = /-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g;

/** AMQP 1.0 cannot attach to `$certificates/NAME`, so the certificates are read from the store's attributes. */
export async function readCertificates(context: BrokerContext, name: string): Promise<Buffer[]> {
  const store = await readTrustStore(context, name);
  if (store === undefined) throw new MessagingError('not-found', `the broker has no trust store named ${name}`);
  const { storedCertificates, certificate, certificatesUrl } = store;
  const inline = /^data:[^,]*;base64,(.*)$/s.exec(String(certificatesUrl))?.[1];
  const held = storedCertificates ?? certificate ?? inline;
  if (held !== undefined) return [held].flat().flatMap(decodeCertificates);
  throw unsupported(
    BROKER_J.title,
    `handing out the certificates of the ${store.type} ${name} to an AMQP 1.0 client`,
    'keep them in a ManagedCertificateStore, or name a local file with encryption_trust_store',
  );
}

async function readTrustStore({ connection, settings }: BrokerContext, name: string): Promise<PlainMap | undefined> {
  const { endpoint } = connection;
  if (settings.managementUrl !== undefined) {
    return new RestModel(settings.managementUrl, settings, endpoint).read('truststore', name);
  }
  // Objects outside a virtual host are managed through a virtual host of their own.
  const brokerWide = await ClientConnection.open(endpoint, { containerId: uniqueId(), hostname: '$management' });
  try {
    return await (await AmqpModel.open(brokerWide)).read('truststore', name);
  } finally {
    await brokerWide.close();
  }
}

/** Base64 of a DER certificate, PEM text, or base64 of PEM text. */
function decodeCertificates(held: Plain): Buffer[] {
  const bytes = Buffer.from(String(held), 'base64');
  const blocks = [String(held), bytes.toString('latin1')].flatMap((text) => [...text.matchAll(PEM)]);
  return blocks.length === 0 ? [bytes] : blocks.map(([, body = '']) => Buffer.from(body, 'base64'));
}
