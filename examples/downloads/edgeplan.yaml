# A made-up download site: 100,000 files and 5 TiB, sending 300 TiB a month to 50 countries.
# `npm run example` writes the two tables and plans it.
catalog: catalog.csv
demand: [demand.csv]
origin: { location: aws:us-east-1 }
providers: [aws, gcp, hetzner, linode]
latency: { maxMs: 80, coverage: 0.95 }
replicas: 2
audience:
  {
    US: 1000, DE: 500, GB: 333, IN: 250, JP: 200, BR: 167, FR: 143, CA: 125, KR: 111, AU: 100,
    NL: 91, ES: 83, IT: 77, MX: 71, ID: 67, PL: 62, SE: 59, TR: 56, SG: 53, ZA: 50,
    CH: 48, AR: 45, TW: 43, TH: 42, VN: 40, PH: 38, MY: 37, AE: 36, IL: 34, SA: 33,
    NO: 32, DK: 31, FI: 30, BE: 29, AT: 29, CZ: 28, PT: 27, IE: 26, RO: 26, UA: 25,
    CL: 24, CO: 24, PE: 23, NZ: 23, HK: 22, EG: 22, NG: 21, KE: 21, PK: 20, GR: 20,
  }
