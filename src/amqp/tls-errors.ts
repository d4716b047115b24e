import type { PeerCertificate } from 'node:tls';
import type { TlsSettings } from '../connection/types.js';
import { codeOf, type ErrorKind, MessagingError, messageOf } from '../support/errors.js';
import { escapeLine } from '../support/terminal.js';

const UNKNOWN_ISSUER = /^(?:UNABLE_TO_(?:GET_ISSUER_CERT|VERIFY_LEAF)|SELF_SIGNED_|DEPTH_ZERO_|CERT_UNTRUSTED)/;
/** The rest of Node's X.509 error codes. It says `UNSPECIFIED` for those that it has no name for, such as a weak key. */
const BAD_CHAIN =
  /^(?:CERT_|CRL_|UNABLE_TO_|ERROR_IN_C|INVALID_(?:CA|PURPOSE)$|PATH_LENGTH_EXCEEDED$|HOSTNAME_MISMATCH$|UNSPECIFIED$)/;
const ABOUT_OUR_CERTIFICATE = /certificate|unknown ca|access denied|decrypt error/;
const NOT_TLS = /wrong version number|packet length too long|unknown protocol|record layer failure/;
const CUT_HANDSHAKE = /before secure TLS connection was established/;
const GIVE_ONE = 'give one with --ssl-certificate and --ssl-key, or with key_store';

export const HUNG_UP = 'the server hung up during the TLS handshake; check that this port expects TLS';

/** Explains a failure of TLS itself, and gives undefined for any other. With the settings, it names the files. */
export function explainTlsError(error: unknown, settings?: TlsSettings): MessagingError | undefined {
  const [kind, text] = explainTrust(error, settings) ?? explainHandshake(error, settings) ?? [];
  return kind && text ? new MessagingError(kind, escapeLine(text), { cause: error }) : undefined;
}

function explainTrust(error: unknown, settings: TlsSettings | undefined): [ErrorKind, string] | undefined {
  const code = codeOf(error) ?? '';
  const path = settings?.trustStore?.path;
  const distrust = (fault: string): [ErrorKind, string] => ['security', `the broker's TLS certificate ${fault}`];
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    const { host, cert } = error as { host?: string; cert?: Partial<PeerCertificate> };
    const names = (cert?.subjectaltname ?? `CN=${cert?.subject?.CN ?? ''}`).slice(0, 300);
    return distrust(
      `does not match the host name ${host}: it is for ${names}; ` +
        "connect by a name that it has, or set ssl_verify_hostname='false'",
    );
  }
  if (code === 'CERT_HAS_EXPIRED') return distrust("has expired, or its issuer's has; renew it, or check the clock");
  if (code === 'CERT_NOT_YET_VALID') return distrust("is not yet valid, or its issuer's is not; check the clock");
  if (!UNKNOWN_ISSUER.test(code) && !BAD_CHAIN.test(code)) return undefined;
  const verdict = `is not trusted${path === undefined ? '' : ` by the trust store ${path}`} (${reasonOf(error)})`;
  if (!UNKNOWN_ISSUER.test(code)) return distrust(`${verdict}; the broker needs a sound certificate`);
  const advice = path === undefined ? 'name its issuer with --ssl-ca FILE or trust_store' : 'add its issuer there';
  return distrust(`${verdict}; ${advice}`);
}

/** Newer versions of Node append advice about flags of their own. */
function reasonOf(error: unknown): string {
  return messageOf(error).replace(/;.*/s, '');
}

function explainHandshake(error: unknown, settings: TlsSettings | undefined): [ErrorKind, string] | undefined {
  const message = messageOf(error);
  if (CUT_HANDSHAKE.test(message)) return ['connection', HUNG_UP];
  // The code is only EPROTO when a write meets the failure, so the reason comes from OpenSSL's text.
  const reason = /:SSL routines:[^:]*:([^:\n]+)/.exec(message)?.[1];
  if (reason === undefined) return undefined;
  if (NOT_TLS.test(reason)) {
    return ['connection', 'the server does not speak TLS on this port; use its TLS port, or connect without TLS'];
  }
  const path = settings?.keyStore?.path;
  if (reason.includes('alert') && ABOUT_OUR_CERTIFICATE.test(reason)) {
    return ['security', describeRefusal(reason, settings)];
  }
  if (reason.includes('handshake failure')) {
    const guess = path === undefined ? `want a client certificate: ${GIVE_ONE}` : `refuse the certificate in ${path}`;
    return ['security', `the TLS handshake failed (${reason}); the broker may share no cipher with us, or ${guess}`];
  }
  if (/protocol|key too small|insufficient security|legacy/.test(reason)) {
    return [
      'security',
      `the TLS handshake failed (${reason}); the broker must offer TLS 1.2 or later, with strong keys`,
    ];
  }
  // A record that was cut or garbled on the way is a lost connection, which failover may replace.
  return ['connection', `the TLS connection failed (${reason})`];
}

/** What to say when the broker wants a client certificate, or another one. */
export function describeRefusal(evidence: string, settings: TlsSettings | undefined): string {
  const path = settings?.keyStore?.path;
  if (settings !== undefined && path === undefined) {
    return `the broker requires a TLS client certificate (${evidence}); ${GIVE_ONE}`;
  }
  const which = `the TLS client certificate${path === undefined ? '' : ` in ${escapeLine(path)}`}`;
  const advice = 'check that it is in date, that the broker trusts its issuer, and ssl_cert_alias';
  return `the broker refused ${which} (${evidence}); ${advice}`;
}
