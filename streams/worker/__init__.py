"""The worker. An input goes from `faust_app` through `member` and `partition` to `services`, and out by `journal`."""
