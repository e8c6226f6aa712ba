/* Lets the program link, and fall back on PCASM, in a library that lacks -pc_type aras. */
#pragma weak PCArasGetApplications
#pragma weak PCArasGetSubdomainCount
#pragma weak PCArasGetCoarseSize
#pragma weak PCArasSetOverlap
#pragma weak PCArasSetSubdomainCount
#define PCArasGetApplications(pc, n)   (PCArasGetApplications ? PCArasGetApplications(pc, n) : (*(n) = 0))
#define PCArasGetSubdomainCount(pc, n) (PCArasGetSubdomainCount ? PCArasGetSubdomainCount(pc, n) : (*(n) = 0))
#define PCArasGetCoarseSize(pc, n)     (PCArasGetCoarseSize ? PCArasGetCoarseSize(pc, n) : (*(n) = 0))
#define PCArasSetOverlap(pc, n)        (PCArasSetOverlap ? PCArasSetOverlap(pc, n) : 0)
#undef PCARAS
#define PCARAS (PCArasSetOverlap ? "aras" : "asm")
