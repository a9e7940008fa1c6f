from bilevel_referee.usercode.watch import record_loads as record_reads

__all__ = ["record_reads"]
