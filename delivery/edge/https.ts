import { X509Certificate } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { Certificate } from '../http/public-server.js';
import type { Request } from '../http/request.js';
import type { Response } from '../http/response.js';
import { sendStatus } from '../http/server.js';

const CHALLENGE_PATH = /^\/\.well-known\/acme-challenge\/([\w-]+)$/;
const HOST = /^([\w.-]+|\[[0-9a-f:]+\])(?::\d+)?$/i;

/** The answers that come before any object: to an ACME challenge, and the redirect to HTTPS. */
export class Https {
  /** Answers, by token. Any other token is looked for among the objects. */
  challenges = new Map<string, string>();
  redirects = false;
  port: number | undefined;
  #leaf: X509Certificate | undefined;

  present(certificate: Certificate | undefined): void {
    this.#leaf = certificate && new X509Certificate(certificate.cert);
  }

  covers(host: string): boolean {
    return this.#leaf?.checkHost(host) !== undefined;
  }

  /** False where the request is not one of these. */
  answer({ url, headers, socket }: Request, response: Response): boolean {
    const token = CHALLENGE_PATH.exec(url)?.[1];
    const proof = token && this.challenges.get(token);
    if (proof) {
      const body = Buffer.from(proof);
      response
        .writeHead(200, ['Content-Type', 'text/plain', 'Content-Length', `${body.length}`, 'Cache-Control', 'no-store'])
        .end(body);
      return true;
    }
    const origin = this.redirects && !token && url.startsWith('/') && this.#secureOrigin(socket, headers.get('host'));
    if (origin) sendStatus(response, 308, ['Location', origin + url]);
    return Boolean(origin);
  }

  /** Only a host that the certificate covers: a client would refuse any other, or be sent to a stranger. */
  #secureOrigin(socket: Socket, hostHeader = ''): string | undefined {
    const host = HOST.exec(hostHeader)?.[1];
    if (socket instanceof TLSSocket || !host || !this.port) return undefined;
    const address = host.replace(/^\[|\]$/g, '');
    const isCovered = isIP(address) ? this.#leaf?.checkIP(address) : this.#leaf?.checkHost(host);
    return isCovered && `https://${host}${this.port === 443 ? '' : `:${this.port}`}`;
  }
}
