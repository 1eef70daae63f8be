/**
 * Local search by ejection chains, after Yagiura, Ibaraki and Glover. A chain lifts one copy off its server, fills the
 * hole with the copy that fits it best, fills that copy's hole in turn, and ends by putting the first copy down again.
 * Servers may overflow at a penalty, which rises while they do and falls when none does, so the search keeps crossing
 * the edge of the feasible region, where the good placements are.
 *
 * Copies are costed at the relaxation's resource prices, and idle capacity is charged at the same prices. The sum
 * differs from the true cost by a constant, and shows what a half-built chain is worth.
 */
import { sum } from '../../base/numbers.js';
import { exceeds, type Placement, type Problem, ROUNDING } from './problem.js';
import { seededRandom } from './random.js';
import { type Relaxation, rankPairs } from './relaxation.js';

/** A content moves among its most promising pairs: its replicas and this many more. */
const SPARE_CHOICES = 4;
const MAX_LINKS = 8;
/** A link looks at no more contents than this, so that a chain costs the same on a large problem. */
const MAX_SUITORS = 300;
/** Penalties change once a round. */
const CHAINS_A_ROUND = 50;
const PENALTY_RISE = 1.1;
const PENALTY_FALL = 0.85;
const PENALTY_RANGE = 1e30;
/** The mean worsening that a chain is allowed at the start and at the end, in regrets of a typical second choice. */
const HOT = 1.5;
const COLD = 0.2;

export class ChainSearch {
  private readonly problem: Problem;
  private readonly price: Float64Array;
  private readonly random = seededRandom(1);
  /** By pair. */
  private readonly pricedCost: Float64Array;
  private readonly isChosen: Uint8Array;
  /** By copy. Those of content `k` are from `firstCopy[k]` up to `firstCopy[k + 1]`. */
  private readonly pairOf: Placement;
  private readonly serverOf: Int32Array;
  private readonly lastChain: Float64Array;
  private readonly firstCopy: Int32Array;
  /** Indexed like `capacity`. */
  private readonly load: Float64Array;
  private readonly penalty: Float64Array;
  private readonly copiesOn: Int32Array;
  /** The pairs that a content may move to, and the contents that may move to a server. */
  private readonly choicesOf: number[][];
  private readonly suitorsOf: number[][];
  private readonly movedCopies = new Int32Array(MAX_LINKS);
  private readonly vacatedPairs = new Int32Array(MAX_LINKS);
  private readonly scale: number;
  private cost = 0;
  private overflows = 0;
  private chains = 0;

  /** With no placement to start from, it starts from each content's most promising pairs, whatever they overflow. */
  constructor(problem: Problem, relaxation: Relaxation, from?: Placement) {
    const { servers, resources, replicas, need, capacity } = problem;
    const { price, regret } = relaxation;
    const ranked = rankPairs(problem, relaxation);
    const start = from ?? Int32Array.from(ranked.flatMap((pairs, k) => pairs.slice(0, replicas[k])));
    const inStart = new Set(start);
    const choicesOf = ranked.map((pairs, k) =>
      pairs.filter((pair, rank) => rank < replicas[k] + SPARE_CHOICES || inStart.has(pair)),
    );
    this.problem = problem;
    this.price = price;
    this.pricedCost = problem.cost.map((cost, pair) => {
      for (let r = 0; r < resources; r++) cost += price[(pair % servers) * resources + r] * need[pair * resources + r];
      return cost;
    });
    this.choicesOf = choicesOf;
    this.suitorsOf = Array.from({ length: servers }, () => []);
    for (const pair of choicesOf.flat()) this.suitorsOf[pair % servers].push(Math.floor(pair / servers));
    this.firstCopy = new Int32Array(problem.contents + 1);
    for (const [k, count] of problem.replicas.entries()) this.firstCopy[k + 1] = this.firstCopy[k] + count;
    this.isChosen = new Uint8Array(problem.cost.length);
    this.pairOf = new Int32Array(start.length);
    this.serverOf = new Int32Array(start.length);
    this.lastChain = new Float64Array(start.length);
    this.load = new Float64Array(capacity.length);
    this.copiesOn = new Int32Array(servers);
    for (const [copy, pair] of start.toSorted().entries()) this.put(copy, pair);

    const nextBest = choicesOf.map((pairs, k) => regret[pairs[problem.replicas[k]]] || 0);
    const meanRegret = sum(nextBest) / nextBest.length;
    this.scale = meanRegret || this.cost / start.length / 1000 || 1;
    this.penalty = capacity.map((amount) => (this.scale * start.length) / servers / (amount || 1));
  }

  /** Cools over `chainsACopy` chains or until `deadlineMs`, and yields each placement that beats those before. */
  *improvements(costToBeat: number, chainsACopy: number, deadlineMs: number): Generator<Placement> {
    const startMs = Date.now();
    const maxChains = chainsACopy * this.pairOf.length;
    let bestCost = costToBeat;
    for (let progress = 0; progress < 1; ) {
      const temperature = this.scale * HOT * (COLD / HOT) ** progress;
      let wasFeasible = false;
      for (let chain = 0; chain < CHAINS_A_ROUND; chain++) {
        this.tryChain(-temperature * Math.log(this.random()));
        wasFeasible ||= this.overflows === 0;
        if (this.overflows === 0 && this.cost < bestCost * (1 - ROUNDING)) {
          bestCost = this.cost;
          yield this.pairOf.slice();
        }
      }
      this.adaptPenalties(wasFeasible);
      // The clock sets the temperature only where the chains do not, so that a search of fixed length repeats itself.
      const shareOfTime = (Date.now() + 1 - startMs) / Math.max(1, deadlineMs - startMs);
      progress = maxChains === Infinity || shareOfTime >= 1 ? shareOfTime : this.chains / maxChains;
    }
  }

  private adaptPenalties(wasFeasible: boolean): void {
    const { penalty, load } = this;
    for (let limit = 0; limit < penalty.length; limit++) {
      if (wasFeasible) penalty[limit] = Math.max(1 / PENALTY_RANGE, penalty[limit] * PENALTY_FALL);
      else if (exceeds(load[limit], this.problem.capacity[limit]))
        penalty[limit] = Math.min(PENALTY_RANGE, penalty[limit] * PENALTY_RISE);
    }
  }

  /** Builds a chain from a random copy, and keeps its best prefix if that adds less than `allowance`. */
  private tryChain(allowance: number): void {
    const { servers } = this.problem;
    const first = Math.floor(this.random() * this.pairOf.length);
    const home = this.pairOf[first];
    const content = (home - this.serverOf[first]) / servers;
    this.lastChain[first] = ++this.chains;

    let [bestChange, bestLinks, bestEnd] = [allowance, 0, home];
    let hole = this.serverOf[first];
    let change = this.lift(first);
    let links = 0;
    for (;;) {
      for (const end of this.choicesOf[content]) {
        if (this.isChosen[end] || (end === home && links === 0)) continue;
        const total = change + this.changeOfPutting(end, end - content * servers);
        if (total < bestChange) {
          bestChange = total;
          bestLinks = links;
          bestEnd = end;
        }
      }
      const copy = links < MAX_LINKS ? this.bestFiller(hole) : -1;
      if (copy < 0) break;
      const [from, nextHole] = [this.pairOf[copy], this.serverOf[copy]];
      const to = from - nextHole + hole;
      this.movedCopies[links] = copy;
      this.vacatedPairs[links++] = from;
      this.lastChain[copy] = this.chains;
      change += this.lift(copy) + this.changeOfPutting(to, hole);
      this.put(copy, to);
      hole = nextHole;
    }

    while (links-- > bestLinks) {
      this.lift(this.movedCopies[links]);
      this.put(this.movedCopies[links], this.vacatedPairs[links]);
    }
    this.put(first, bestEnd);
  }

  /** The copy that gains most by moving to `server`, of those not yet in the chain; -1 if none can move. */
  private bestFiller(server: number): number {
    const { firstCopy, pricedCost, pairOf } = this;
    const { servers } = this.problem;
    let [best, bestChange] = [-1, Infinity];
    const suitors = this.suitorsOf[server];
    const count = Math.min(suitors.length, MAX_SUITORS);
    let next = count < suitors.length ? Math.floor(this.random() * suitors.length) : 0;
    for (let seen = 0; seen < count; seen++, next++) {
      if (next === suitors.length) next = 0;
      const content = suitors[next];
      const pair = content * servers + server;
      if (this.isChosen[pair]) continue;
      const arriving = this.changeOfPutting(pair, server);
      for (let copy = firstCopy[content]; copy < firstCopy[content + 1]; copy++) {
        const change = arriving - pricedCost[pairOf[copy]];
        if (change < bestChange && this.lastChain[copy] !== this.chains) {
          best = copy;
          bestChange = change;
        }
      }
    }
    return best;
  }

  private changeOfPutting(pair: number, server: number): number {
    const { resources, need, capacity, fixedCost } = this.problem;
    let change = this.pricedCost[pair] + (this.copiesOn[server] === 0 ? fixedCost[server] : 0);
    for (let r = 0, limit = server * resources; r < resources; r++, limit++) {
      const amount = need[pair * resources + r];
      const fitting = Math.min(amount, Math.max(0, capacity[limit] - this.load[limit]));
      change += (amount - fitting) * this.penalty[limit] - fitting * this.price[limit];
    }
    return change;
  }

  private put(copy: number, pair: number): void {
    this.pairOf[copy] = pair;
    this.serverOf[copy] = pair % this.problem.servers;
    this.account(copy, 1);
  }

  /** Returns the change in the penalised cost. */
  private lift(copy: number): number {
    this.account(copy, -1);
    return -this.changeOfPutting(this.pairOf[copy], this.serverOf[copy]);
  }

  private account(copy: number, sign: 1 | -1): void {
    const { resources, need, capacity, cost, fixedCost } = this.problem;
    const pair = this.pairOf[copy];
    const server = this.serverOf[copy];
    const others = sign > 0 ? this.copiesOn[server]++ : --this.copiesOn[server];
    this.isChosen[pair] = sign > 0 ? 1 : 0;
    this.cost += sign * (cost[pair] + (others === 0 ? fixedCost[server] : 0));
    for (let r = 0, limit = server * resources; r < resources; r++, limit++) {
      if (exceeds(this.load[limit], capacity[limit])) this.overflows--;
      this.load[limit] += sign * need[pair * resources + r];
      if (exceeds(this.load[limit], capacity[limit])) this.overflows++;
    }
  }
}
