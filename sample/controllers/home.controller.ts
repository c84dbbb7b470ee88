import { Controller, Get, Redirect } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';

@Controller()
@ApiExcludeController()
export class HomeController {
  @Get()
  @Redirect('/explorer')
  home(): void {}
}
