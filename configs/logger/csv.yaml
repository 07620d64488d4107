kind: csv # Lightning's metrics, under logs/ in the run folder
