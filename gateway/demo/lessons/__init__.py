"""The lessons of `raes demo --lesson`. Every figure in a step's outcome comes from the venue."""

from gateway.demo.lessons import queues, size, trigger, wheel

LESSONS = {"size": size.LESSON, "wheel": wheel.LESSON, "queues": queues.LESSON, "trigger": trigger.LESSON}
