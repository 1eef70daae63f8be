/**
 * All that the kernel reads and writes. `bound/kernel-tables.ts` fills these and says what each holds. A row of figures
 * by place is `width` long, and one by audience is `audienceWidth` long.
 */

import { Floats, Ints } from './lanes';

/** A number, or where a table starts. */
declare function given(name: string): i32;

function floats(name: string): Floats {
  return changetype<Floats>(given(name));
}

function ints(name: string): Ints {
  return changetype<Ints>(given(name));
}

/** Sizes. */
export const width = given('width');
export const places = given('places');
export const audiences = given('audiences');
export const audienceWidth = given('audienceWidth');
export const targets = given('targets');
export const nearCount = given('nearCount');
export const rows = given('rows');
export const items = given('items');
export const clientCount = given('clientCount');
export const mostClients = given('mostClients');
export const copyClasses = given('copyClasses');
export const sites = given('sites');
export const allowances = given('allowances');
export const hasByteTarget = given('hasByteTarget');
export const hasSmallDisks = given('hasSmallDisks');

/** The multipliers, and where each family of them starts. */
export const valueCount = given('valueCount');
export const byteAt = given('byteAt');
export const requestAt = given('requestAt');
export const missAt = given('missAt');
export const copyAt = given('copyAt');
export const hitAt = given('hitAt');
export const premiumAt = given('premiumAt');
export const audiencePremiumAt = given('audiencePremiumAt');
export const portAt = given('portAt');
export const roomAt = given('roomAt');
export const allowanceAt = given('allowanceAt');
export const values = floats('values');
export const slopes = floats('slopes');
export const stepSize = floats('stepSize');
export const least = floats('least');
export const most = floats('most');
export const mean = floats('mean');
export const velocity = floats('velocity');
export const power = floats('power');

/** What a branch has decided, and the mean of the relaxation's solutions. */
export const banned = floats('banned');
export const closed = floats('closed');
export const required = floats('required');
export const mixedEntry = floats('mixedEntry');
export const mixedOpen = floats('mixedOpen');
export const mixedTiersUsd = floats('mixedTiersUsd');
export const mixedStoredGiB = floats('mixedStoredGiB');

/** Routes. */
export const rowAudience = ints('rowAudience');
export const rowTargetSet = ints('rowTargetSet');
export const nearStart = ints('nearStart');
export const nearEntry = ints('nearEntry');
export const rowGiB = floats('rowGiB');
export const rowRequests = floats('rowRequests');
export const countsBytes = floats('countsBytes');
export const countsRequests = floats('countsRequests');
export const slowShare = floats('slowShare');
export const fastShare = floats('fastShare');
export const allowedMisses = floats('allowedMisses');
export const usualMisses = floats('usualMisses');
export const transferTo = floats('transferTo');
export const nearIndex = ints('nearIndex');
export const readUsd = floats('readUsd');
export const smallRoomGiB = floats('smallRoomGiB');

/** Items and their cases. */
export const itemStart = ints('itemStart');
export const itemCase = ints('itemCase');
export const itemCases = ints('itemCases');
export const itemCopyClass = ints('itemCopyClass');
export const clientRow = ints('clientRow');
export const caseHasFirstCopy = ints('caseHasFirstCopy');
export const caseOrigin = ints('caseOrigin');
export const caseReplicas = ints('caseReplicas');
export const caseIsDistinct = ints('caseIsDistinct');
export const casePinStart = ints('casePinStart');
export const casePins = ints('casePins');
export const provider = ints('provider');
export const itemGiB = floats('itemGiB');
export const itemObjects = floats('itemObjects');
export const itemCopyShare = floats('itemCopyShare');
export const classIsUsed = floats('classIsUsed');
export const clientGiB = floats('clientGiB');
export const clientRequests = floats('clientRequests');
export const casePerGiB = floats('casePerGiB');
export const casePerObject = floats('casePerObject');
export const caseRoomWeight = floats('caseRoomWeight');
export const caseFirstCopy = floats('caseFirstCopy');
export const caseBarred = floats('caseBarred');
export const casePinned = floats('casePinned');

/** Sites. */
export const sitePlace = ints('sitePlace');
export const siteRegion = ints('siteRegion');
export const sitePoolStart = ints('sitePoolStart');
export const siteFleetStart = ints('siteFleetStart');
export const poolSite = ints('poolSite');
export const poolPieceStart = ints('poolPieceStart');
export const poolAllowanceStart = ints('poolAllowanceStart');
export const poolAllowances = ints('poolAllowances');
export const allowanceOf = ints('allowanceOf');
export const siteOverheadUsd = floats('siteOverheadUsd');
export const egressGiB = floats('egressGiB');
export const beyondGiB = floats('beyondGiB');
export const poolBarred = floats('poolBarred');
export const poolSharers = floats('poolSharers');
export const pieceFixedUsd = floats('pieceFixedUsd');
export const pieceUnitUsd = floats('pieceUnitUsd');
export const fleetUsd = floats('fleetUsd');
export const fleetSendableGiB = floats('fleetSendableGiB');
export const fleetIncludedGiB = floats('fleetIncludedGiB');
export const fleetRoomGiB = floats('fleetRoomGiB');
export const overageUsd = floats('overageUsd');
export const fixedGiB = floats('fixedGiB');
export const usualSentGiB = floats('usualSentGiB');
export const usualRoomGiB = floats('usualRoomGiB');
export const usualAllowanceGiB = floats('usualAllowanceGiB');

/** Room to work in. */
export const open = ints('open');
export const cheaperCase = ints('cheaperCase');
export const lastClients = ints('lastClients');
export const bestPiece = ints('bestPiece');
export const bestFleet = ints('bestFleet');
export const zeros = floats('zeros');
export const scratch = floats('scratch');
export const sendUsd = floats('sendUsd');
export const linkUsd = floats('linkUsd');
export const linkFromUsd = floats('linkFromUsd');
export const nearByteUsd = floats('nearByteUsd');
export const nearRequestUsd = floats('nearRequestUsd');
export const byteFee = floats('byteFee');
export const requestFee = floats('requestFee');
export const perGiB = floats('perGiB');
export const hitPerGiB = floats('hitPerGiB');
export const perRequest = floats('perRequest');
export const answeredGiB = floats('answeredGiB');
export const hitGiB = floats('hitGiB');
export const answeredRequests = floats('answeredRequests');
export const serviceUsd = floats('serviceUsd');
export const copyUsd = floats('copyUsd');
export const netUsd = floats('netUsd');
export const leastUsd = floats('leastUsd');
export const offerUsd = floats('offerUsd');
export const bestOfferUsd = floats('bestOfferUsd');
export const ownPremium = floats('ownPremium');
export const ownStepSize = floats('ownStepSize');
export const ownVelocity = floats('ownVelocity');
export const ownMean = floats('ownMean');
export const lastPremium = floats('lastPremium');
export const entryUsd = floats('entryUsd');
export const openUsd = floats('openUsd');
export const poolUsd = floats('poolUsd');
export const audienceOfferUsd = floats('audienceOfferUsd');
export const cheapestPool = floats('cheapestPool');
export const entered = floats('entered');
export const takenGiB = floats('takenGiB');
export const givenGiB = floats('givenGiB');
export const takenRoomGiB = floats('takenRoomGiB');
export const givenRoomGiB = floats('givenRoomGiB');
export const allowanceExcessGiB = floats('allowanceExcessGiB');
