# A variety trial at several sites. Varieties are judged against how their yields change from site to site.
#
# Every number here is illustrative: put in your own.
version: 1
name: Varieties at four sites
design:
  type: rcbd
  treatments: 6
  blocks: 3             # at each site
unit_name: plot
treatment_name: variety
response: {name: yield, unit: t/ha}
sites: [hill, vale, coast, plain]
assume:
  sigma: 0.5            # t/ha, between the plots of a block
  site_treatment_sd: 0.25
goal:
  difference: 0.6
  test: lsd
