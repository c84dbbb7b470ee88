import { ClassSerializerInterceptor, type INestApplication, ValidationPipe, VersioningType } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { unprocessable } from './common/errors';

/** The app's global settings. None of them is there for the library. */
export function configure(app: INestApplication) {
  app.setGlobalPrefix('api');
  app.enableVersioning({ type: VersioningType.URI });
  app.useGlobalPipes(
    new ValidationPipe({
      transform: true,
      whitelist: true,
      forbidNonWhitelisted: true,
      exceptionFactory: (errors) =>
        unprocessable(
          Object.fromEntries(errors.map((error) => [error.property, Object.values(error.constraints ?? {})])),
        ),
    }),
  );
  app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector)));
}
