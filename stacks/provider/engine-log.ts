import { credentials } from '@grpc/grpc-js';
import engineRpc from '@pulumi/pulumi/proto/engine_grpc_pb.js';
import engineProto from '@pulumi/pulumi/proto/engine_pb.js';
import type { Operation } from '../rollout/operation.js';

/** A plugin's own output is not shown, so progress goes through the engine's Log call. */
export function operationsOn(engineAddress: string): (urn: string, signal: AbortSignal) => Operation {
  const engine = new engineRpc.EngineClient(engineAddress, credentials.createInsecure());
  const { LogRequest, LogSeverity } = engineProto;
  // One at a time, to keep their order.
  let sent = Promise.resolve();

  function log(urn: string, message: string, ephemeral: boolean): void {
    const request = new LogRequest().setUrn(urn).setMessage(message).setEphemeral(ephemeral);
    request.setSeverity(ephemeral ? LogSeverity.INFO : LogSeverity.WARNING);
    sent = sent.then(() => new Promise((resolve) => engine.log(request, () => resolve())));
  }

  return (urn, signal) => ({ signal, status: (text) => log(urn, text, true), warn: (text) => log(urn, text, false) });
}
