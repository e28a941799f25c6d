# What `snakemake` makes by default: names of files in scenarios/, experiments/ and fits/.
# A figure of the paper is drawn when its scenarios are here.
scenarios:
  - test1
  - test1_cordon
  - test2
  - test2_as_printed
  - test3_constant
  - test3_by_load
experiments: []
fits: []
