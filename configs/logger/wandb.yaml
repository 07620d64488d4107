kind: wandb
project: gaitsig
entity: null
group: null # null: the sweep's folder name
tags: []
offline: false # without a login it is offline anyway; `wandb sync` uploads later
upload_individuals: false # true adds what can identify people: paths, names, maps and signatures
